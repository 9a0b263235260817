"""Stop, Abort, Pause and the hooks."""

import pytest

from graph.job.effects import StopFailed, Withdraw
from tests.support.core import Job, action, pull, push, recipe, refusal

HOOKS = {hook: [push(hook)] for hook in ("on_stop", "on_abort", "on_pause", "on_resume")}
BUSY = recipe(
    "A B",
    "A>B",
    actions=[
        push("pump", "A", "S", stop_type="pump_off"),
        push("valve", "B", stop_type="valve_off"),
        push("bye", "B", "P0"),
    ],
    **HOOKS,
)


def busy():
    job = Job(BUSY)
    job.reply("pump")
    return job


def test_on_start_is_complete_before_the_first_step():
    job = Job(recipe("A", on_start=[push("home")]))
    assert job.started == []
    job.reply("home")
    assert job.outcome == "completed"


def test_the_charts_own_end_switches_off_what_is_on_and_waits():
    job = busy()
    for type in ("valve", "valve_off", "bye", "on_stop"):
        job.reply(type)
    assert job.state == "running"
    job.reply("pump_off")
    assert (job.outcome, job.reason) == ("completed", "")


def test_stop_gives_up_what_is_under_way_and_waits_for_its_replies():
    job = busy()
    job.call("Stop", by="mes", comment="shift over")
    assert job.sent[2:] == ["valve_off", "pump_off", "on_stop"]
    assert job.of(Withdraw) == [Withdraw(job.command("valve").id)]
    assert all(job.command(type).certain for type in job.sent[2:])
    job.call("Stop"), job.reply("valve_off"), job.reply("pump_off")
    assert job.state == "running"
    job.reply("on_stop")
    assert (job.state, job.outcome, len(job.sent)) == ("ended", "stopped", 5)
    assert job.reason == 'stopped by mes during action "valve" of step "B": shift over'


def test_abort_is_at_once_but_the_job_keeps_its_place_until_its_stops_are_answered():
    job = busy()
    job.call("Abort")
    assert (job.state, job.sent[2:]) == ("aborted", ["valve_off", "pump_off", "on_abort"])
    job.call("Clear"), job.reply("valve_off", dosed=3)
    assert (job.run.occupying, job.run.forgettable) == (True, False)
    job.reply("pump_off")
    assert (job.run.occupying, job.variables) == (False, {})
    assert job.at(30).run.forgettable
    assert job.of(StopFailed) == []


def test_a_stop_that_fails_after_an_abort_leaves_the_result_alone():
    job = busy()
    job.call("Abort")
    reason = job.reason
    job.reply("valve_off", error="stuck")
    assert (job.outcome, job.reason, len(job.of(StopFailed))) == ("aborted", reason, 1)


def test_abort_during_a_stop_sends_no_stop_twice_and_withdraws_none():
    job = busy()
    job.call("Stop"), job.call("Abort")
    assert job.sent[2:] == ["valve_off", "pump_off", "on_stop", "on_abort"]
    assert job.of(Withdraw) == [Withdraw(job.command("valve").id)]


def test_on_abort_is_told_why_and_goes_out_whatever_is_unknown():
    alarm = push("alarm", parameters={"why": "${job.reason}", "level": "${level}"})
    job = Job(recipe("A", actions=[push("x", "A")], on_abort=[alarm]))
    job.reply("x", error="jam")
    assert job.command("alarm").data == {"why": job.reason, "level": None}


def test_a_job_that_never_started_runs_no_hook():
    job = Job(BUSY, start=False)
    job.call("Store"), job.call("Abort")
    assert (job.sent, job.reason) == ([], "aborted before it started")


def test_while_paused_replies_are_recorded_and_nothing_moves():
    job = Job(BUSY)
    job.call("Pause"), job.reply("pump", rpm=9), job.reply("on_pause")
    assert (job.at(600).active, job.variables) == (["A"], {"rpm": 9})
    job.call("Resume")
    assert job.sent == ["pump", "on_pause", "on_resume"]
    job.reply("on_resume")
    assert job.sent[-1] == "valve"


def test_a_task_that_runs_during_a_pause_is_sent_again_at_resume():
    job = Job(recipe("A", actions=[push("x", "A")]), working=False)
    job.call("Pause"), job.work()
    assert (job.sent, job.run.agenda.owed) == ([], None)
    job.call("Resume"), job.work()
    assert job.sent == ["x"]


def test_a_pause_stops_every_clock_but_a_limit():
    actions = [
        push("dose", "A", "L", duration_seconds=10, stop_type="shut"),
        push("stir", "A", "D", duration_seconds=6),
        push("next", "B"),
        pull("never", "B", timeout_seconds=5),
    ]
    job = Job(recipe("A B", "A>B if A.T >= 20", actions=actions), answering=True)
    job.at(4).call("Pause"), job.at(104).call("Resume")
    job.at(122).call("Pause"), job.at(222).call("Resume")
    assert job.at(224.999).timeline == [(0, "dose"), (10, "shut"), (106, "stir"), (120, "next")]
    assert (job.state, job.at(225).outcome) == ("running", "timeout")


def test_a_retry_waits_for_resume():
    job = Job(recipe("A", actions=[push("x", "A", retries=1)]))
    job.call("Pause"), job.reply("x", error="busy")
    assert (job.sent, job.state) == (["x"], "suspended")
    job.call("Resume"), job.reply("x", error="busy")
    assert (job.sent, job.outcome) == (["x", "x"], "equipment_error")


def test_on_pause_runs_once_for_a_hold_that_becomes_a_pause():
    job = Job(recipe("A", actions=[push("x", "A", on_error="hold")], **HOOKS))
    job.reply("x", error="jam"), job.call("Pause"), job.call("Resume")
    job.reply("on_resume")
    assert job.sent == ["x", "on_pause", "on_resume", "x"]
    assert job.states[-3:] == ["held", "suspended", "running"]


@pytest.mark.parametrize("method", ["Stop", "Abort"])
def test_an_interrupted_job_can_be_ended(method):
    job = busy()
    job.answering = True
    job.call("Pause"), job.call(method)
    assert not job.run.open
    assert {"valve_off", "pump_off"} <= set(job.sent)


def test_flags_are_off_in_the_result():
    job = Job(recipe("A B", "A>B if never", actions=[action("flag", "lamp", "A", "S")]))
    job.call("Abort")
    assert job.variables == {"lamp": False}


def test_a_wrong_state_is_refused_with_what_would_be_allowed():
    refused = refusal(busy().call("Clear"))
    assert refused.status == 8
    assert refused.message == (
        'job "J-1" is Running, and Clear is not allowed there; it takes Pause, Stop, Abort'
    )


def test_a_job_is_waiting_until_its_start_time():
    job = Job(recipe("A"), start=False, start_time=5_000)
    job.call("StoreAndStart")
    assert refusal(job.at(4.999).start()).status == 8
    job.at(5).start()
    assert job.states == ["allowed_waiting", "allowed_ready", "running", "ended"]
