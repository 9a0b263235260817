import sys

import pytest

from graph.job.lifecycle import Outcome
from recipes.reader import DATASCHEMA
from stepchord.logs import READY
from stepchord.mes.client import MesClient
from stepchord.processes.child import Child, Program

RECIPE = {
    "steps": [{"name": "Mix", "initial": True}],
    "transitions": [],
    "actions": [
        {
            "name": "mix",
            "step": "Mix",
            "interaction": "push_command",
            "cloudevent_type": "com.plant.mix.v1",
            "parameters": {"rpm": 90},
            "timeout_seconds": 30,
        }
    ],
}


@pytest.mark.parametrize("options", [[], ["--strict"]])
def test_an_unknown_command_gets_an_empty_reply_unless_strict(plant, station, options):
    words = [sys.executable, "-m", "stepchord", "equipment", "--station", station, *options]
    equipment = Child(Program("simulated", words, READY, environment=plant.environment))
    try:
        equipment.start()
        with MesClient(plant.settings.mqtt, station, timeout=30) as mes:
            mes.configure("workmaster", {"ID": "mix", "dataschema": DATASCHEMA, "data": RECIPE})
            mes.store_and_start({"JobOrderID": "M-1", "WorkMasterID": [{"ID": "mix"}]})
            result = mes.wait_result("M-1", timeout=60)
    finally:
        equipment.stop()
    assert (result.outcome == Outcome.COMPLETED) == (not options)
    assert ("no machine here takes" in (result.reason or "")) == bool(options)
    assert 'com.plant.mix.v1 {"rpm": 90}' in equipment.log
    assert equipment.exit_code == 0
