"""Commands, replies, events and signals, through the equipment bridge."""

from datetime import datetime

import pytest

from tests.support.core import pull, push, recipe
from tests.support.waiting import until
from tests.support.wire import Equipment

ONE = recipe("A", actions=[push("x", "A", timeout_seconds=60)])
WAIT = recipe("A", actions=[pull("part", "A")])
TWO = recipe("A B", "A>B", actions=[push("x", "A"), pull("part", "B")])


def start(mes, chart, *job_ids):
    mes.configure("jobacceptance", {"max_running_jobs": 10})
    mes.store_recipe("wm", chart)
    for job_id in job_ids:
        mes.start(job_id, "wm")


def test_a_command_carries_the_orders_trace_and_where_to_reply(mes, equipment):
    mes.store_recipe("wm", ONE)
    trace = {"traceparent": f"00-{'a' * 32}-{'b' * 16}-01", "correlationid": "order-9"}
    order = {"JobOrderID": "J", "WorkMasterID": [{"ID": "wm"}]}
    mes.call("StoreAndStart", {"JobOrder": order}, **trace)
    command = equipment.next_command()
    assert trace.items() <= command.attributes.items()
    assert command.response_topic == f"{equipment.root}/responses"
    assert command.correlation_data == command.id.encode()


@pytest.mark.parametrize("by", ["correlation data", "causationid"])
def test_a_reply_is_matched_by_either(mes, equipment, by):
    start(mes, ONE, "J")
    command = equipment.next_command()
    if by == "causationid":
        equipment.publish_event(command.response_topic, "r", {"v": 1}, {by: command.id})
    else:
        equipment.publish(
            command.response_topic, b'{"v": 1}', CorrelationData=command.correlation_data
        )
    assert mes.result("J").variables == {"v": 1}


def test_an_equipment_error_aborts_the_job(mes, equipment):
    start(mes, ONE, "J")
    equipment.reply(equipment.next_command(), {"code": 7}, error="clamp jammed")
    result = mes.result("J")
    assert (result.outcome, result.variables) == ("equipment_error", {"code": 7})
    assert result.reason == 'action "x" of step "A" failed: fault: clamp jammed'
    mes.wait_state("J", 6)


@pytest.mark.parametrize("waiting", [push, pull])
def test_the_sweeper_aborts_a_timed_out_action(mes, equipment, inside, waiting):
    start(mes, recipe("A", actions=[waiting("x", "A", timeout_seconds=0.5)]), "J")
    result = mes.result("J")
    assert (result.outcome, result.reason) == (
        "timeout",
        'action "x" of step "A" timed out after 0.5 s',
    )
    began, ended = (datetime.fromisoformat(result.steps[0][key]) for key in ("started", "ended"))
    assert (ended - began).total_seconds() >= 0.5


def test_another_stations_equipment_cannot_answer(mes, equipment, site, station):
    start(mes, ONE, "J")
    command = equipment.next_command()
    with Equipment(site.settings.mqtt, f"{station}-other") as other:
        other.publish_event(f"{other.root}/responses", "r", {"v": 0}, {"causationid": command.id})
    equipment.reply(command, {"v": 1})
    assert mes.result("J").variables == {"v": 1}


def test_an_early_event_is_held_and_a_repeat_of_it_is_not(mes, equipment, inside):
    start(mes, TWO, "J")
    command = equipment.next_command()
    for id in ("e1", "e1", "e2"):
        equipment.event("part", {"id": id}, job="J", id=id)
    equipment.reply(command)
    assert mes.result("J").variables == {"id": "e1"}
    assert [notice.excerpt for notice in inside.notices("unmatched")] == ['{"id":"e2"}']


def test_an_event_that_names_no_job_goes_to_the_one_that_has_waited_longest(mes, equipment, inside):
    start(mes, TWO, "first", "second")
    commands = {c.attributes["joborderid"]: c for c in (equipment.next_command() for _ in "12")}
    for job_id in ("second", "first"):
        equipment.reply(commands[job_id])
        until(lambda job_id=job_id: inside.active(job_id) == ["B"])
    equipment.event("part", {"n": 1}), equipment.event("part", {"n": 2})
    assert (mes.result("second").variables, mes.result("first").variables) == ({"n": 1}, {"n": 2})


def test_it_never_reaches_a_job_started_later(mes, equipment, inside):
    equipment.event("part", {"n": 1})
    until(lambda: inside.notices("unmatched"))
    start(mes, WAIT, "J")
    equipment.event("part", {"n": 2})
    assert mes.result("J").variables == {"n": 2}


def test_late_unmatched_and_unreadable_messages_are_kept_and_the_bridge_goes_on(
    mes, equipment, inside
):
    start(mes, TWO, "J")
    command = equipment.next_command()
    equipment.reply(command), equipment.reply(command)
    equipment.event("part", {}, job="nobody")
    equipment.publish(f"{equipment.root}/events", b"{not json")
    equipment.event("part", {}, job="J")
    assert mes.result("J").outcome == "completed"
    assert "answered already" in inside.notices("late")[0].reason
    assert inside.notices("unmatched")[0].reason == 'this station has no job "nobody"'
    assert inside.notices("unreadable")[0].excerpt == "{not json"


def test_a_stations_signal_reaches_running_and_later_jobs_and_a_jobs_only_that_job(mes, equipment):
    start(mes, recipe("A B", "A>B if door = 'shut'"), "own", "running")
    equipment.signal({"door": "shut", "own": True}, job="own")
    assert mes.result("own").variables == {"door": "shut", "own": True}
    equipment.signal({"door": "shut"})
    mes.start("later", "wm")
    assert mes.result("running").variables == mes.result("later").variables == {"door": "shut"}
