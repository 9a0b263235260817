"""The main job, from the MES's order to the retained result, through real processes."""

import json
from pathlib import Path

import pytest

from tests.support.waiting import until

REFERENCE = Path(__file__).parents[3] / "shared" / "reference" / "rear_axle.json"
POSITION, TIGHTEN, QA, TORQUE = (
    f"com.example.station.{name}.v1"
    for name in ("position", "tighten", "qa_result", "torque_result")
)

pytestmark = pytest.mark.skipif(not REFERENCE.exists(), reason="the reference recipe is absent")


@pytest.fixture
def started(mes, equipment):
    mes.store_recipe("axle", json.loads(REFERENCE.read_text()))
    mes.start("A-1", "axle")


def test_it_runs_to_a_retained_result_which_clear_removes(mes, equipment, started):
    position = equipment.next_command(POSITION)
    equipment.event(QA, {"qa": "pass"}, job="A-1")
    equipment.reply(position, {"offset_mm": 0.2})
    tighten = equipment.next_command(TIGHTEN)
    assert tighten.data == {"torque_spec": "85Nm"}
    names = ("joborderid", "sfcstep", "sfcaction")
    assert [tighten.attributes[name] for name in names] == ["A-1", "TightenBolts", "tighten"]
    equipment.reply(tighten, {"bolts": 4})
    equipment.event(TORQUE, {"torque_ok": True}, job="A-1")

    result = mes.result("A-1")
    assert result.outcome == "completed"
    assert (
        " ".join(result.step_names) == "Init Positioning QaCheck TightenBolts VerifyTorque Complete"
    )
    assert result.variables == {"qa": "pass", "offset_mm": 0.2, "bolts": 4, "torque_ok": True}
    assert result.steps[3]["actions"] == [
        {"name": "tighten", "status": "completed", "data": {"bolts": 4}}
    ]
    assert len(equipment.commands) == 2
    assert mes.wait_state("A-1", 5, 1)["has_result"]
    assert mes.retained("order/A-1").data["JobOrderID"] == "A-1"
    assert mes.retained("result/A-1").data == result

    assert mes.call("Clear", {"JobOrderID": "A-1"}).data["ReturnStatus"] == 1
    until(lambda: not mes.retained("order/A-1") and not mes.retained("result/A-1"))
    assert mes.retained("state-index").data["jobs"] == []


def test_a_bad_torque_does_not_complete_the_job(mes, equipment, started, inside):
    equipment.reply(equipment.next_command(POSITION))
    equipment.reply(equipment.next_command(TIGHTEN))
    equipment.event(QA, {}, job="A-1")
    equipment.event(TORQUE, {"torque_ok": False}, job="A-1")
    until(lambda: inside.run("A-1").variables.get("torque_ok") is False)
    assert (inside.run("A-1").state, inside.active("A-1")) == ("running", ["VerifyTorque"])

    equipment.event(TORQUE, {"torque_ok": True})
    assert mes.result("A-1").outcome == "completed"
