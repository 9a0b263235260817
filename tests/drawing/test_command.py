import json
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

from stepchord.cli import main
from tests.support.core import recipe

ROOT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def _beside_a_recipe(tmp_path, monkeypatch):
    shutil.copy(ROOT / "recipes/examples/axle.json", tmp_path)
    monkeypatch.chdir(tmp_path)


def draw(arguments):
    return CliRunner().invoke(main, ["draw", *arguments.split()])


def test_the_manual_shows_what_the_command_draws():
    assert draw("axle.json -o axle.svg").exit_code == 0
    assert Path("axle.svg").read_bytes() == (ROOT / "docs/axle.svg").read_bytes(), (
        "run: stepchord draw recipes/examples/axle.json -o docs/axle.svg"
    )


@pytest.mark.parametrize(
    ("options", "start"), [("", "flowchart"), ("-o -", "flowchart"), ("--format svg", "<svg")]
)
def test_standard_output_gets_mermaid_unless_told(options, start):
    assert draw(f"axle.json {options}").stdout.startswith(start)


@pytest.mark.parametrize(
    ("options", "start"),
    [("a.SVG", "<svg"), ("a.mmd", "flowchart"), ("a.svg --format mermaid", "flowchart")],
)
def test_a_file_gets_the_format_of_its_suffix_unless_told(options, start):
    assert draw(f"axle.json -o {options}").output == ""
    assert Path(options.split()[0]).read_text().startswith(start)


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        ("absent.json -o old.svg", 1, "absent.json: No such file"),
        ("unsound.json -o old.svg", 1, "unsound.json: transitions[0].target"),
        ("axle.json -o a.png", 2, "end it in .svg or .mmd"),
        ("axle.json -o absent/a.svg", 1, "cannot write absent/a.svg: No such file"),
        ("axle.json -o axle.json --format svg", 2, "is the recipe itself"),
    ],
)
def test_an_error_names_its_cause_and_changes_no_file(arguments, status, cause):
    Path("unsound.json").write_text(json.dumps(recipe("A", "A>B")))
    Path("old.svg").write_text("an earlier drawing")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    result = draw(arguments)
    assert (result.exit_code, result.stdout) == (status, "")
    assert cause in result.stderr
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
