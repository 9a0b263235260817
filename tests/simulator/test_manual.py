"""The recipe author's pages: their files and commands run, and their tables match the code."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pytest

from graph.chart.qualifiers import RULES, KeptOnBy, On
from graph.expressions import EvaluationError
from recipes import schemas
from recipes.documents import load_recipe_file
from stepchord.simulator.scenario import Case
from stepchord.simulator.schemas import ExpectationSchema, ScenarioSchema, ScriptedInputSchema
from tests.expressions.support import reading
from tests.simulator.support import stepchord

ROOT = Path(__file__).parents[2]


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text()


def table(name, header, number=0):
    text = page(name).split(f"\n| {header} |")[number + 1].partition("\n\n")[0]
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in text.splitlines()[2:]]


def keys(schema):
    return {field.data_key or name for name, field in schema.fields.items()} - {"description"}


@pytest.mark.parametrize(
    "name",
    [
        "recipes",
        "simulating",
        "charts",
        "outputs",
        "guards",
        "signals",
        "shared-equipment",
        "materials",
    ],
)
def test_every_file_and_command(name, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "recipes" / "examples", tmp_path / "recipes" / "examples")
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```(\w*)\n(.*?)\n(.*?)```", page(name), re.DOTALL)
    assert blocks
    for language, first, rest in blocks:
        if language == "yaml":
            Path(first[2:]).write_text(rest)
            if rest.startswith("steps:") or "\nsteps:" in rest:
                assert load_recipe_file(first[2:]).warnings == ()
                assert stepchord("simulate", first[2:]).exit_code == 0
        else:
            result = stepchord(*shlex.split(first.removeprefix("$ stepchord ")))
            assert (result.exit_code, result.output) == (0, rest)


def test_the_qualifiers():
    starts = {
        On.ENTRY: "At entry",
        On.EXIT: "At exit",
        On.DELAY: "After the duration",
        On.DELAY_IF_ACTIVE: "After the duration, if the step is still active",
        On.NEVER: "Never",
    }
    ends = {KeptOnBy.NOTHING: "Is never on", KeptOnBy.STEP: "At exit", KeptOnBy.LATCH: "At R"}
    assert table("charts", "Qualifier") == [
        [name, starts[rule.on], ends[rule.kept_on_by] + ", or after the duration" * rule.limited]
        for name, rule in RULES.items()
    ]


def test_the_keys_of_a_recipe():
    for element, listed in table("charts", "Element"):
        name = "PromptField" if element == "field" else element.title()
        assert set(re.findall(r"`(.*?)`", listed)) == keys(getattr(schemas, f"{name}Schema")())


def test_the_keys_of_a_scenario():
    for number, schema in enumerate(
        (ScenarioSchema(Case()), ScriptedInputSchema(), ExpectationSchema())
    ):
        listed = {row[0].strip("`") for row in table("simulating", "Key", number)}
        assert listed == keys(schema) - {"data", "error"}


@pytest.mark.parametrize("row", table("charts", "Expression"), ids=lambda row: row[0])
def test_the_expressions(row):
    text, value = (cell.strip("`") for cell in row[:2])
    if value == "error":
        with pytest.raises(EvaluationError):
            reading(text)
    else:
        assert reading(text).value == (None if value == "unknown" else json.loads(value))
