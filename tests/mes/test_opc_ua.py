"""What OPC UA's job control says about null times and substates, and the cause of an event."""

import pytest

from tests.support.core import pull, recipe


@pytest.fixture
def stored(mes):
    mes.store_recipe("wm", recipe("A", actions=[pull("go", "A")]))


@pytest.mark.parametrize("null", ["0001-01-01T00:00:00Z", "1601-01-01T00:00:00Z"])
def test_a_null_start_time_does_not_jump_the_queue(mes, stored, null):
    mes.start("running", "wm"), mes.start("first", "wm"), mes.start("null", "wm", StartTime=null)
    mes.call("Abort", {"JobOrderID": "running"})
    mes.wait_state("first", 3)
    mes.wait_state("null", 2, 2)


def test_a_query_for_a_state_that_we_never_use_finds_nothing(mes, stored):
    mes.call("Store", {"JobOrder": {"JobOrderID": "J", "WorkMasterID": "wm"}})
    for state in [1, 3], [2, 3], [5, 2]:
        answer = mes.call("RequestJobResponseByJobOrderState", {"JobOrderState": state})
        assert answer.data == {"ReturnStatus": 1, "JobResponses": []}
    answer = mes.call("RequestJobResponseByJobOrderState", {"JobOrderState": [4, 3]})
    assert answer.data["ReturnStatus"] == 1 << 32


def test_events_name_their_call_and_their_substates_machine(mes, stored):
    order = {"JobOrder": {"JobOrderID": "J", "WorkMasterID": "wm"}}
    mes.call("Store", order, id="store", correlationid="order")
    for method in "Start", "Pause", "Stop", "Clear":
        mes.call(method, {"JobOrderID": "J"}, id=method, correlationid="call")
    mes.wait(lambda: len(mes.events) >= 5, "five events")
    mes.wait_gone("J"), mes.settle()

    def told(event):
        paths = [each.get("BrowsePath") for each in event.data["JobState"]]
        names = [path and path["Elements"][0]["TargetName"] for path in paths]
        return event.attributes.get("causationid"), *names

    assert list(map(told, mes.events)) == [
        ("store", None, "NotAllowedToStartSubstates"),
        ("Start", None, "AllowedToStartSubstates"),
        (None, None),
        ("Pause", None, "InterruptedSubstates"),
        ("Stop", None, "EndedSubstates"),
    ]
    assert {each.attributes["correlationid"] for each in mes.events} == {"order"}
