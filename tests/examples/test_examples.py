"""Every example, in the simulator and on the live system."""

from pathlib import Path

import pytest

from recipes.documents import load_recipe_file
from tests.simulator.support import stepchord

EXAMPLES = Path(__file__).parents[2] / "recipes" / "examples"
LIVE = {
    "alarm_panel.yaml": "acknowledged and reset",
    "axle.json": "loose bolts are driven again",
    "batch.yaml": "mixed again",
    "dose.yaml": "within two percent",
    "filler.yaml": "a light bottle is rejected",
    "motors.yaml": "the fan trips",
    "pasteurize.yaml": "a quick trial",
    "sauce.yaml": "a good batch",
    "tank.yaml": "water trial",
    "weigh.yaml": "on target",
}


def test_none_is_left_out():
    scenarios = [f"{Path(name).stem}.scenario.yaml" for name in LIVE]
    assert {file.name for file in EXAMPLES.iterdir()} == {*LIVE, *scenarios}


@pytest.mark.parametrize("name", LIVE)
def test_it_has_no_warning_and_passes_its_scenario(name):
    assert load_recipe_file(EXAMPLES / name).warnings == ()
    result = stepchord("simulate", "-q", EXAMPLES / name)
    assert result.exit_code == 0, result.output


@pytest.mark.parametrize(("name", "case"), LIVE.items())
def test_live_it_does_as_in_the_simulator(rehearse, name, case):
    assert rehearse(EXAMPLES / name, case).outcome in ("completed", "stopped")
