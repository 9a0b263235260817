"""Every method in every state, and the two queries."""

import pytest

from tests.mes.support import (
    FAR_AHEAD,
    INVALID,
    SCHEMA,
    accepted,
    command_of,
    numbers,
    one_command,
    order,
    refused,
    response_of,
    state_of,
    validator,
)
from tests.support.waiting import until
from tests.support.wire import Result, call_type

WITH_ORDER = ("Store", "StoreAndStart", "Update")
WITH_ID = ("Start", "RevokeStart", "Cancel", "Pause", "Resume", "Stop", "Abort", "Clear")
GONE = None

# For each state, the methods that it takes and where they lead. The station is busy in 1 and 2.
TAKES = {
    (1, 1): {"Start": (2, 1), "Update": (1, 1), "Cancel": GONE, "Abort": (6,)},
    (1, 2): {"Start": (2, 2), "Update": (1, 2), "Cancel": GONE, "Abort": (6,)},
    (2, 1): {"RevokeStart": (1, 1), "Update": (2, 1), "Cancel": GONE, "Abort": (6,)},
    (2, 2): {"RevokeStart": (1, 2), "Update": (2, 2), "Cancel": GONE, "Abort": (6,)},
    (3,): {"Pause": (4, 2), "Stop": (5, 1), "Abort": (6,)},
    (4, 1): {"Pause": (4, 2), "Resume": (3,), "Stop": (5, 1), "Abort": (6,)},
    (4, 2): {"Resume": (3,), "Stop": (5, 1), "Abort": (6,)},
    (5, 1): {"Clear": GONE},
    (6,): {"Clear": GONE},
}


def call(mes, method, job_id, **fields):
    data = order(job_id, **fields) if method in WITH_ORDER else {"JobOrderID": job_id}
    return mes.call(method, data)


def bring_to(mes, equipment, job_id, state, fields):
    accepted(call(mes, "Store" if state[0] == 1 else "StoreAndStart", job_id, **fields))
    if state in ((4, 1), (5, 1)):
        equipment.reply(command_of(equipment, job_id), error="jam" if state == (4, 1) else None)
    elif state in ((4, 2), (6,)):
        accepted(call(mes, "Abort" if state == (6,) else "Pause", job_id))
    until(lambda: state_of(mes, job_id) == state)


def told(mes, job_id):
    events = (each.data for each in mes.events)
    return [numbers(e["JobState"]) for e in events if e["JobOrder"]["JobOrderID"] == job_id]


@pytest.mark.parametrize("state", TAKES, ids=str)
def test_every_method_in_a_state(mes, equipment, state):
    mes.store_recipe("work", one_command(on_error="hold"))
    if state[0] <= 2:
        mes.start("occupant", "work")
    else:
        accepted(mes.configure("jobacceptance", {"max_running_jobs": 10}))
    fields = {"StartTime": FAR_AHEAD} if state in ((1, 1), (2, 1)) else {}

    bring_to(mes, equipment, "refusing", state, fields)
    for method in (*WITH_ORDER, *WITH_ID):
        if method not in TAKES[state]:
            expected = 16 if method.startswith("Store") else 8
            refused(call(mes, method, "refusing", **fields), expected, '"refusing"')
            assert state_of(mes, "refusing") == state

    for method, target in TAKES[state].items():
        bring_to(mes, equipment, method, state, fields)
        mes.wait(lambda m=method: told(mes, m)[-1:] == [state], f"the event of {state}")
        earlier = told(mes, method)
        answer = call(mes, method, method, **fields)
        assert (answer.type, answer.data) == (call_type(method), {"ReturnStatus": 1})
        assert state_of(mes, method) == target
        if target is GONE:
            mes.wait_gone(method)
        else:
            mes.wait(lambda m=method, e=earlier: told(mes, m) != e, f"the event of {method}")
            assert told(mes, method) == [*earlier, target]
            mes.wait_state(method, *target)


def test_a_job_that_was_never_stored_or_is_gone_is_unknown(mes):
    accepted(call(mes, "Store", "gone"))
    accepted(call(mes, "Cancel", "gone"))
    for job_id in ("never", "gone"):
        for method in ("Update", *WITH_ID, "RequestJobResponseByJobOrderID"):
            refused(call(mes, method, job_id), 2, f'"{job_id}"')


def test_an_update_is_checked_for_its_state_first_and_then_like_a_store(mes):
    accepted(mes.configure("jobacceptance", {"max_downloadable_job_orders": 2}))
    mes.start("running", "work")
    accepted(call(mes, "Store", "stored", Priority=1))
    refused(mes.call("Update", order("running", "absent")), 8, "Running")
    refused(mes.call("Update", order("stored", "absent")), 16, '"absent"')
    accepted(call(mes, "Update", "stored", StartTime=FAR_AHEAD))
    mes.wait_state("stored", 1, 1)
    assert mes.retained("order/stored").data == order("stored", StartTime=FAR_AHEAD)["JobOrder"]


def test_the_reason_says_who_aborted_and_why(mes):
    mes.start("A", "work")
    comment = [{"Locale": "en", "Text": "wrong part"}]
    accepted(mes.call("Abort", {"JobOrderID": "A", "Comment": comment}, source="line-mes"))
    result = Result(response_of(mes, "A").data["JobResponse"])
    assert result.outcome == "aborted"
    assert "by line-mes" in result.reason and "wrong part" in result.reason


def test_the_query_by_state_takes_a_top_state_or_a_substate(mes):
    def found(*state):
        answer = accepted(mes.call("RequestJobResponseByJobOrderState", {"JobOrderState": state}))
        return [each["JobOrderID"] for each in answer.data["JobResponses"]]

    accepted(call(mes, "Store", "ready"))
    accepted(call(mes, "Store", "early", StartTime=FAR_AHEAD))
    mes.start("running", "work")
    assert found({"StateNumber": 1}) == ["ready", "early"]
    assert found({"StateNumber": 1}, {"StateNumber": 1}) == ["early"]
    assert found({"state_text": {"text": "Running"}}) == ["running"]
    assert found({"StateNumber": 6}) == []
    for state in ([], [{"StateNumber": 5}, {"StateNumber": 6}]):
        answer = mes.call("RequestJobResponseByJobOrderState", {"JobOrderState": state})
        refused(answer, INVALID, "JobOrderState")


@pytest.mark.skipif(not SCHEMA.exists(), reason="the reference schema is absent")
def test_what_we_send_validates_even_if_the_order_was_sloppy(mes, equipment):
    sloppy = {
        "job_order_id": 7,
        "description": "axle",
        "work_master_id": {"id": "work", "description": [{"text": "Work"}], "parameters": None},
        "priority": 2.0,
        "end_time": "2030-01-01 12:00",
        "job_order_parameters": {"id": "torque", "value": 5, "engineering_units": "Nm"},
        "personnel_requirements": None,
        "equipment_requirements": ["press"],
        "material_requirements": {"material_lot_id": 12, "quantity": 4, "description": None},
    }
    assert not validator("ISA95JobOrderDataType").is_valid({"Description": "axle"})
    accepted(mes.configure("equipment", {"ID": "press"}))
    answer = accepted(mes.call("StoreAndStart", {"job_order": sloppy}))
    validator("StoreAndStartResponse").validate(answer.data)
    equipment.reply(equipment.next_command(), {"torque": 5})
    validator("ISA95JobResponseDataType").validate(mes.result("7"))
    validator("ISA95JobOrderDataType").validate(mes.retained("order/7").data)
    validator("RequestJobResponseByJobOrderIDResponse").validate(response_of(mes, "7").data)
    ended = mes.call("RequestJobResponseByJobOrderState", {"JobOrderState": [{"StateNumber": 5}]})
    assert len(ended.data["JobResponses"]) == 1
    validator("RequestJobResponseByJobOrderStateResponse").validate(ended.data)
    mes.wait(lambda: told(mes, "7") == [(2, 2), (3,), (5, 1)], "three status events")
    for event in mes.events:
        validator("ISA95JobOrderStatusEventType").validate(event.data)
