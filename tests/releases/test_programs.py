"""The first promise: what was written against a release works with the current code."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from stepchord.cli import main
from tests.releases.installing import CURRENT, RELEASES, why_missing
from tests.support.marks import slow_except
from tests.support.plant import environment_with

pytestmark = pytest.mark.timeout(600)  # The first test to run installs the release.

INTERFACE = Path(__file__).with_name("interface.py")


def test_the_released_examples_are_valid_and_their_scenarios_pass(release):
    scenarios = sorted((release.tree / "recipes/examples").glob("*.scenario.yaml"))
    recipes = sorted(set((release.tree / "recipes/examples").iterdir()) - set(scenarios))
    assert len(recipes) == len(scenarios) >= 7

    checked = CliRunner().invoke(main, ["check", *map(str, recipes)])
    assert checked.exit_code == 0, checked.output
    for recipe, scenario in zip(recipes, scenarios, strict=True):
        result = CliRunner().invoke(main, ["simulate", str(recipe), str(scenario), "--json"])
        report = json.loads(result.stdout)
        assert report["cases"], report["errors"]
        assert {
            case["name"]: case["failures"] for case in report["cases"] if case["failures"]
        } == {}


DIGESTS = """
import sys
from recipes.documents import load_recipe_file
try:
    from graph.chart.chart import Chart
except ImportError:
    from graph.chart import Chart
print([Chart(load_recipe_file(file).recipe).digest for file in sys.argv[1:]])
"""


def test_a_released_recipe_keeps_its_digest(release):
    """Or storing it again would look like a new version, and restart a run-always instance."""
    examples = release.tree / "recipes/examples"
    files = [examples / name for name in ("axle.json", "batch.yaml", "filler.yaml", "tank.yaml")]
    assert CURRENT.run("-c", DIGESTS, *files) == release.run("-c", DIGESTS, *files)


def test_nothing_public_is_gone_and_nothing_new_must_be_given(release):
    old, new = (json.loads(each.run(INTERFACE, each.tree)) for each in (release, CURRENT))
    one_of_each_kind = {
        "stepchord.MesClient.store(order) at position 1",
        "stepchord.plugins.Call.variables",
        "stepchord job submit --hold",
        "recipe.steps",
        "route /console/api/job$",
        "STEPCHORD_REDIS_URL",
        "stepchord.converge",
        "topic app/jobs/{station}/commands",
    }
    assert one_of_each_kind - set(old["offers"]) == set()
    assert sorted(set(old["offers"]) - set(new["offers"])) == []
    added = [demand for demand in new["demands"] if demand not in old["demands"]]
    assert [demand for demand in added if demand[0] in old["offers"]] == []


READER = """
from stepchord.plugins import reader

@reader("urn:acme")
def read(data):
    return {"steps": [{"name": MODEL, "initial": True}]}
"""
MODULES_CALLED_ENGINE = {
    "it is the plug-in": ("engine", {"engine.py": f"MODEL = 'V8'{READER}"}),
    "the plug-in is in it": (
        "engine.plugins",
        {
            "engine/__init__.py": "",
            "engine/settings.py": "MODEL = 'V8'",
            "engine/plugins.py": f"from .settings import MODEL{READER}",
        },
    ),
    "the plug-in imports it": (
        "acme",
        {"engine.py": "MODEL = 'V8'", "acme.py": f"{READER}\nfrom engine import MODEL"},
    ),
}


@pytest.mark.parametrize(
    "case", slow_except(["the plug-in imports it"], among=MODULES_CALLED_ENGINE)
)
@pytest.mark.slow
def test_a_plant_may_have_a_module_called_engine(release, case, tmp_path):
    """Our package of that name is younger than the first release."""
    plugin, files = MODULES_CALLED_ENGINE[case]
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    (master := tmp_path / "master.json").write_text(
        '{"ID": "a", "dataschema": "urn:acme", "data": 1}'
    )
    environment = environment_with(plugins=plugin) | {"PYTHONPATH": str(tmp_path)}
    own_test = f"import {plugin} as plugin, engine; print(plugin.read(1), engine.__file__)"

    for each in release, CURRENT:
        assert "V8" in each.run("-m", "stepchord", "draw", master, environment=environment)
        assert str(tmp_path) in each.run("-c", own_test, environment=environment)


def test_a_folder_without_history_is_told_why_it_skips(tmp_path):
    assert RELEASES[0][:7] in why_missing(RELEASES[0], tmp_path)
