"""When each qualifier switches its action on and off."""

import pytest

from graph.job.effects import Withdraw
from graph.job.inputs import PublishedLate
from tests.support.core import Job, action, parallel, push, recipe, reset, selection

TIMED = {"L", "D", "SD", "DS", "SL"}

# Step A starts at 0 and is left at `left`; the action is reset at `reset_at`. Durations are 10 s.
# fmt: off
TABLE = [
    # qualifier, left, reset_at, on, off
    ("N",  20, 40, 0,    20),
    ("N",   5, 40, 0,    5),
    ("P",  20, 40, 0,    None),
    ("P",   5, 40, 0,    None),
    ("P1", 20, 40, 0,    None),
    ("P1",  5, 40, 0,    None),
    ("P0", 20, 40, 20,   None),
    ("P0",  5, 40, 5,    None),
    ("S",  20, 40, 0,    40),
    ("S",   5,  8, 0,    8),
    ("L",  20, 40, 0,    10),
    ("L",   5, 40, 0,    5),
    ("D",  20, 40, 10,   20),
    ("D",   5, 40, None, None),
    ("SD", 20, 40, 10,   40),
    ("SD",  5, 40, 10,   40),
    ("SD",  5,  8, None, None),
    ("DS", 20, 40, 10,   40),
    ("DS",  5, 40, None, None),
    ("SL", 20, 40, 0,    10),
    ("SL",  5, 40, 0,    10),
    ("SL",  5,  8, 0,    8),
]
# fmt: on


def valve(step, qualifier="N", **more):
    timed = {"duration_seconds": 10} if qualifier in TIMED else {}
    return push(
        "valve", step, qualifier, **{"cloudevent_type": "on", "stop_type": "off"} | timed | more
    )


def timing_chart(subject, left, reset_at):
    ways = (f"A>B if job.T >= {left}", f"B>C if job.T >= {reset_at}", "C>D if job.T >= 99")
    return recipe("A B C D", *ways, actions=[subject, reset("valve", "C")])


@pytest.mark.parametrize(("qualifier", "left", "reset_at", "on", "off"), TABLE)
def test_timing(qualifier, left, reset_at, on, off):
    job = Job(timing_chart(valve("A", qualifier), left, reset_at), answering=True).at(100)
    expected = [(at, type) for at, type in ((on, "on"), (off, "off")) if at is not None]
    assert (job.timeline, job.outcome) == (expected, "completed")


def test_the_duration_is_the_timeout_where_none_is_given():
    subject = push("valve", "A", "L", stop_type="off", timeout_seconds=3)
    assert Job(timing_chart(subject, 20, 40), answering=True).at(99).timeline[-1] == (3, "off")


def test_the_type_of_an_r_is_the_default_stop_type_even_when_the_job_is_aborted():
    actions = [push("pump", "A", "S"), reset("pump", "B", cloudevent_type="pump_off")]
    for end in (lambda job: job.signal(go=True), lambda job: job.call("Abort")):
        job = Job(recipe("A B", "A>B if go", actions=actions), answering=True)
        end(job)
        assert job.sent == ["pump", "pump_off"]


def test_a_stop_command_carries_the_parameters_of_its_start():
    subject = valve("A", parameters={"number": "${n}"})
    job = Job(recipe("A B", "A>B if n = 4", actions=[subject], variables={"n": 3}), answering=True)
    job.signal(n=4)
    assert job.command("off").data == {"number": 3}


def test_s_does_not_start_an_action_that_is_on_already():
    chart = recipe("A B C", "A>B", "B>C if go", actions=[valve("A", "S"), valve("B", "S")])
    assert Job(chart, answering=True).sent == ["on"]


def test_r_wins_a_tie_in_one_step():
    assert Job(recipe("A", actions=[valve("A", "S"), reset("valve", "A")])).sent == []


@pytest.mark.parametrize("legs", [("Set", "Reset"), ("Reset", "Set")])
def test_r_wins_a_tie_between_legs_whichever_task_runs_first(legs):
    actions = [valve("Set", "S"), reset("valve", "Reset")]
    job = Job(recipe("I Set Reset", "I>P", branches=[parallel("P", *legs)], actions=actions))
    assert (job.sent, job.outcome) == ([], "completed")


def test_two_neighbours_that_share_a_pulse_each_fire_it():
    job = Job(recipe("A B", "A>B", actions=[push("x", "A", "P"), push("x", "B", "P")]))
    first = job.command("x")
    job.reply("x")
    assert job.sent == ["x", "x"]
    assert job.command("x").id != first.id


@pytest.mark.parametrize(
    ("way", "branches"),
    [("A>B", []), ("A>X", [parallel("X", "B")]), ("A>X", [selection("X", "B")])],
)
def test_an_action_shared_with_the_next_step_starts_again_and_stays_on(way, branches):
    chart = recipe("A B", way, actions=[valve("A"), valve("B")], branches=branches)
    assert Job(chart, answering=True).sent == ["on", "on", "off"]


def test_an_action_goes_off_when_the_last_leg_lets_go_of_it():
    ways = ("I>P", "A>A2 if job.T >= 2", "B>B2 if job.T >= 7")
    legs = [parallel("P", "A A2", "B B2")]
    chart = recipe("I A A2 B B2", *ways, branches=legs, actions=[valve("A"), valve("B")])
    assert Job(chart, answering=True).at(9).timeline == [(0, "on"), (0, "on"), (7, "off")]


def test_a_limit_holds_while_no_worker_starts_the_step_that_takes_the_action_over():
    job = Job(recipe("A B", "A>B if go", actions=[valve("A"), valve("B", "L")]))
    job.reply("on")
    job.working = False
    job.at(1).signal(go=True)
    assert job.at(60).timeline == [(0, "on"), (11, "off")]


def test_p0_and_stop_commands_are_answered_before_the_next_step_starts():
    actions = [valve("A"), push("bye", "A", "P0"), push("next", "B")]
    job = Job(recipe("A B", "A>B", actions=actions))
    job.reply("on"), job.reply("bye")
    assert job.sent == ["on", "off", "bye"]
    job.reply("off")
    assert job.sent[-1] == "next"


def test_the_step_that_resets_an_action_waits_for_its_stop_command():
    job = Job(recipe("A B C", "A>B", "B>C", actions=[valve("A", "S"), reset("valve", "B")]))
    job.reply("on")
    assert job.active == ["B"]
    job.reply("off")
    assert job.outcome == "completed"


def test_a_step_waits_for_a_delayed_start_made_while_it_is_active():
    job = Job(recipe("A B", "A>B if A.T >= 15", actions=[valve("A", "D")])).at(20)
    assert job.sent == ["on"]
    job.reply("on")
    assert job.sent == ["on", "off"]


def test_repeats_never_overlap_and_the_step_does_not_wait_for_them():
    job = Job(recipe("A B", "A>B if go", actions=[push("poll", "A", every_seconds=2)]))
    job.reply("poll")
    job.at(7).reply("poll")
    job.at(7.5).reply("poll")
    job.at(10).signal(go=True)
    assert job.timeline == [(0, "poll"), (2, "poll"), (7, "poll"), (9, "poll")]
    assert (job.outcome, job.of(Withdraw)) == ("completed", [Withdraw(job.command("poll").id)])
    assert [result.status for result in job.records[0].actions] == ["completed"]


def test_a_flag_is_true_while_its_action_is_on():
    subject = action("flag", "lamp", "B", "L", duration_seconds=3)
    job = Job(recipe("A B C", "A>B if NOT lamp AND go", "B>C if never", actions=[subject]))
    job.signal(go=True)
    assert (job.at(2.999).variables["lamp"], job.at(3).variables["lamp"]) == (True, False)


def test_a_dose_whose_command_outlasts_its_limit_is_withdrawn_and_not_taken_for_given():
    job = Job(recipe("A B", "A>B if A.T >= 10", actions=[valve("A", "L", retries=3)])).at(10)
    assert job.of(Withdraw) == [Withdraw(job.command("on").id)]
    job.reply("off")
    assert (job.at(99).outcome, job.sent) == ("timeout", ["on", "off"])


def test_a_late_command_does_not_lengthen_a_limit():
    job = Job(recipe("A B", "A>B if never", actions=[valve("A", "L")]))
    job.at(4).feed(PublishedLate(job.command("on").id))
    assert job.at(20).timeline == [(0, "on"), (10, "off")]
