"""Timeouts, equipment errors, retries and the three fault policies."""

import pytest

from graph.job.effects import Command, StopFailed, VisitEnded, Withdraw
from graph.job.inputs import EquipmentHold, PublishedLate, Silence, Skip, Tick
from tests.support.core import Job, action, parallel, pull, push, recipe, refusal, reset, switch


def one(**more):
    return Job(recipe("A B", "A>B", actions=[push("x", "A", timeout_seconds=5, **more)]))


def test_a_timeout_aborts_at_its_deadline_and_says_why():
    job = one()
    assert job.at(4.999).state == "running"
    assert (job.at(5).state, job.outcome) == ("aborted", "timeout")
    assert job.reason == 'action "x" of step "A" timed out after 5 s'
    assert job.records[0].actions[0].status == "timed_out"
    assert job.of(Withdraw) == [Withdraw(job.command("x").id)]


def test_an_equipment_error_aborts_with_all_that_was_gathered():
    job = one()
    job.reply("x", error="jam", code=7)
    assert (job.outcome, job.variables) == ("equipment_error", {"code": 7})
    assert job.reason == 'action "x" of step "A" failed: jam'


def test_the_clock_alone_does_not_time_equipment_out():
    job = one()
    job.time = 60_000
    job.feed(Tick()), job.feed(Silence(4_999))
    job.reply("x")
    assert job.outcome == "completed"


def test_time_that_a_command_spent_unpublished_is_given_back_to_every_wait():
    actions = [push("x", "A", timeout_seconds=5), pull("seen", "B", timeout_seconds=8)]
    job = Job(recipe("I A B", "I>P", branches=[parallel("P", "A", "B")], actions=actions))
    job.time = 60_000
    late = PublishedLate(job.command("x").id)
    job.feed(late), job.feed(late)
    job.at(64.999).reply("x")
    assert (job.at(67.999).state, job.at(68).outcome) == ("running", "timeout")


def test_a_retry_has_a_new_id_and_the_old_ones_reply_is_late():
    job = one(retries=2)
    job.reply("x", error="busy")
    old = job.command("x")
    job.at(5)
    assert len({command.id for command in job.of(Command)}) == 3
    assert refusal(job.answer(old)).kind == "late"
    assert (job.at(10).outcome, len(job.sent)) == ("timeout", 3)


@pytest.mark.parametrize(("error", "step"), [("jam", "Failed"), ("", "Late")])
def test_continue_completes_the_action_and_tells_the_chart(error, step):
    subject = push("x", "A", timeout_seconds=5, on_timeout="continue", on_error="continue")
    ways = ("A>Failed if x.failed AND x.done", "A>Late if x.timed_out", "A>Fine")
    job = Job(recipe("A Failed Late Fine", *ways, actions=[subject]))
    if error:
        job.reply("x", error=error)
    assert (job.at(5).started, job.outcome) == (["A", step], "completed")


def test_hold_holds_the_job_and_resume_tries_again():
    job = one(on_error="hold")
    job.reply("x", error="jam")
    assert (job.at(600).state, job.run.interruption) == (
        "held",
        'action "x" of step "A" failed: jam',
    )
    job.call("Resume")
    assert job.timeline == [(0, "x"), (600, "x")]
    job.reply("x")
    assert job.outcome == "completed"


def test_resume_gives_a_failed_dose_its_whole_time():
    dose = push("dose", "A", "L", duration_seconds=10, stop_type="shut", on_error="hold")
    job = Job(recipe("A B", "A>B if never", actions=[dose]))
    job.reply("dose", error="stuck")
    job.at(10).reply("shut")
    job.at(50).call("Resume"), job.reply("dose")
    assert job.at(70).timeline == [(0, "dose"), (10, "shut"), (50, "dose"), (60, "shut")]


def test_a_held_action_can_be_skipped():
    job = one(on_timeout="hold")
    assert "is not held" in refusal(job.feed(Skip(job.command("x").id))).message
    job.at(5).feed(Skip(job.command("x").id))
    assert (job.outcome, job.records[0].actions[0].status) == ("completed", "skipped")


def test_a_steps_own_timeout_aborts_and_says_what_it_waited_for():
    job = Job(recipe("A", actions=[pull("e", "A")], details={"A": {"timeout_seconds": 2}})).at(2)
    assert job.reason == 'step "A" timed out after 2 s, waiting for action "e"'


def test_an_abort_ends_every_leg_and_blames_one():
    actions = [push("x", "A"), push("y", "B", stop_type="halt")]
    job = Job(recipe("I A B", "I>P", branches=[parallel("P", "A", "B")], actions=actions))
    job.reply("x", error="jam")
    endings = {ended.record.step: ended.ending for ended in job.of(VisitEnded)}
    assert (endings, job.sent[-1]) == ({"I": "left", "A": "failed", "B": "cancelled"}, "halt")


@pytest.mark.parametrize(("error", "outcome"), [("stuck", "equipment_error"), ("", "timeout")])
def test_a_stop_command_that_fails_aborts_whatever_the_policy(error, outcome):
    job = one(stop_type="off", retries=2, on_error="continue", on_timeout="continue")
    job.reply("x")
    if error:
        job.reply("off", error=error)
    assert (job.at(30).outcome, job.sent) == (outcome, ["x", "off"])
    assert job.of(StopFailed) == [StopFailed(job.reason)]
    assert job.reason.startswith('the stop command of action "x" of step "A"')


def test_a_handler_times_out_by_the_clock_alone():
    job = Job(recipe("A", actions=[action("call", "c", "A", handler="h", timeout_seconds=2)]))
    assert (job.run.agenda.timer, job.run.agenda.timeout) == (2_000, None)
    assert job.at(2).outcome == "timeout"


@pytest.mark.parametrize("qualifier", ["S", "SL"])
@pytest.mark.parametrize("seconds_before_reset", [0, 40])
def test_resume_does_not_switch_on_what_has_been_reset(qualifier, seconds_before_reset):
    limit = {"duration_seconds": 30} if qualifier == "SL" else {}
    fill = push("fill", "Set", qualifier, stop_type="shut", on_error="hold", **limit)
    actions = [fill, pull("full", "Wait"), reset("fill", "Reset"), push("drain", "Z")]
    both = parallel("Both", "Set", "Wait Reset")
    job = Job(recipe("A Set Wait Reset Z", "A>Both", "Both>Z", branches=[both], actions=actions))
    job.at(seconds_before_reset), job.event("full"), job.reply("shut")
    job.reply("fill", error="jammed")
    assert job.state == "held"
    job.call("Resume")
    assert job.sent == ["fill", "shut", "drain"]


def test_a_start_that_a_hold_refused_spends_no_retry_and_goes_anew_at_resume():
    job = Job(recipe("A B", "A>B", actions=[push("tare", "A", "P", retries=1)]))
    for _ in range(3):
        job.reply("tare", error="held: the gateway lost Stepchord")
        assert job.state == "held" and "the gateway lost Stepchord" in job.run.interruption
        job.call("Resume")
    job.reply("tare", error="fault: jammed"), job.reply("tare")
    assert (job.sent, job.outcome) == (["tare"] * 5, "completed")
    assert len({command.id for command in job.of(Command)}) == 5


def test_a_refusal_that_follows_its_hold_keeps_the_holds_reason():
    job = Job(recipe("A B", "A>B", actions=[push("tare", "A", "P")]))
    job.feed(EquipmentHold("door open")), job.reply("tare", error="held")
    assert (job.run.interruption, job.sent) == ("door open", ["tare"])


def test_a_dose_that_a_hold_refused_is_given_whole_at_resume():
    dose = switch("valve", "A", "L", duration_seconds=10)
    job = Job(recipe("A B", "A>B if A.T > 100", actions=[dose]))
    job.at(3).reply("valve.on", error="held"), job.at(5).call("Resume"), job.reply("valve.on")
    assert job.at(30).timeline == [(0, "valve.on"), (5, "valve.on"), (15, "valve.off")]


def test_a_stop_that_is_refused_as_held_is_a_failed_stop():
    job = Job(recipe("A B", "A>B", actions=[switch("valve", "A")]))
    job.reply("valve.on"), job.reply("valve.off", error="held")
    assert job.outcome == "equipment_error"


def test_a_start_that_our_own_reset_cut_short_is_no_fault():
    legs = recipe(
        "A X Y1 Y2 B",
        "A>Both",
        "Y1>Y2 if go",
        "Both>B",
        branches=[parallel("Both", "X", "Y1 Y2")],
        actions=[switch("fill", "X", "S"), reset("fill", "Y2")],
    )
    job = Job(legs)
    job.signal(go=True), job.reply("fill.on", error="cancelled: by fill.off"), job.reply("fill.off")
    assert job.outcome == "completed"


def test_a_start_that_the_equipments_hold_cut_short_goes_anew_at_resume():
    phase = switch("cip", "A", pause_type="cip.hold", resume_type="cip.restart")
    job = Job(recipe("A B", "A>B", actions=[phase]))
    job.feed(EquipmentHold("lost")), job.reply("cip.on", error="cancelled"), job.reply("cip.hold")
    job.call("Resume")
    assert (job.state, job.sent) == ("running", ["cip.on", "cip.hold", "cip.on"])


@pytest.mark.parametrize(
    "action",
    [
        push("valve.on", "A", "P"),
        switch("valve", "A"),
        switch("valve", "A", "L", duration_seconds=1),
    ],
)
def test_any_other_cancelled_start_is_a_fault(action):
    job = Job(recipe("A B", "A>B", actions=[action]))
    job.at(2).reply("valve.on", error="cancelled: by something else")
    assert job.outcome == "equipment_error"
