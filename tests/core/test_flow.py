"""Steps, transitions, selections, loops and simultaneous branches."""

import itertools

import pytest

from graph.job.effects import Fork, LegFinished, SendStep, Withdraw
from graph.job.inputs import Begin, Converge
from store.redis.format import dump
from tests.support.core import (
    Job,
    assign,
    parallel,
    pull,
    push,
    recipe,
    selection,
    transition,
)

FORKED = recipe(
    "Init A1 A2 B End",
    "Init>Both",
    "Both>End",
    branches=[parallel("Both", "A1 A2", "B")],
    actions=[push("a1", "A1"), push("a2", "A2"), pull("b", "B")],
)


def test_a_step_is_left_when_its_actions_are_complete_and_a_transition_is_true():
    job = Job(recipe("A B", "A>B if go", actions=[push("x", "A"), push("y", "A")]))
    job.signal(go=True)
    job.reply("x")
    assert job.active == ["A"]
    job.reply("y")
    assert (job.started, job.state, job.outcome) == (["A", "B"], "ended", "completed")


def test_a_step_does_nothing_until_its_task_runs():
    job = Job(recipe("A", actions=[push("x", "A", timeout_seconds=1)]), working=False).at(60)
    assert (job.sent, job.state) == ([], "running")
    job.work()
    assert job.sent == ["x"]


def test_a_task_that_runs_twice_starts_its_step_once():
    job = Job(recipe("A", actions=[push("x", "A")]))
    assert job.feed(Begin(job.of(SendStep)[0].visit)) == []
    assert job.sent == ["x"]


@pytest.mark.parametrize(
    ("priorities", "taken"), [((0, 0), "B"), ((1, 0), "C"), ((0, -1), "C"), ((-1, 0), "B")]
)
def test_only_the_first_true_transition_fires(priorities, taken):
    ways = [transition(way, priority=p) for way, p in zip(("A>B", "A>C"), priorities, strict=True)]
    assert Job(recipe("A B C", *ways)).started == ["A", taken]


@pytest.mark.parametrize("condition", ["ok", "NOT ok", "level < 5", "ok = FALSE"])
def test_a_condition_on_an_unknown_variable_does_not_fire(condition):
    assert Job(recipe("A B", f"A>B if {condition}")).at(60).active == ["A"]


@pytest.mark.parametrize("condition", ["text > 5", "1 / zero > 0", "text"])
def test_a_condition_that_cannot_be_worked_out_aborts_and_names_the_transition(condition):
    job = Job(recipe("A B", f"A>B if {condition}", variables={"text": "no", "zero": 0}))
    assert (job.state, job.outcome) == ("aborted", "chart_error")
    assert 'the transition from "A" to "B"' in job.reason


def test_a_transition_on_time_fires_when_the_time_is_reached():
    job = Job(recipe("A B", "A>B if A.T >= T#1m30s", actions=[push("b", "B")])).at(1000)
    assert job.timeline == [(90, "b")]


def test_a_steps_time_is_still_readable_after_it_is_left():
    chart = recipe("A B", "A>B if go", actions=[assign("B", took="${A.T}", was="${A.X}")])
    job = Job(chart).at(2.5)
    job.signal(go=True)
    assert job.variables == {"go": True, "took": 2.5, "was": False}


def test_the_join_waits_for_every_leg_and_then_for_the_callback():
    job = Job(FORKED)
    job.reply("a1")
    job.event("b")
    assert job.active == ["A2"]
    job.working = False
    job.reply("a2")
    (fork,) = job.of(Fork)
    assert [(done.leg.index, done.leg.fork) for done in job.of(LegFinished)] == [
        (1, fork),
        (0, fork),
    ]
    assert (job.active, job.tasks) == ([], [Converge(fork.id)])
    job.work()
    assert job.started == ["Init", "A1", "B", "A2", "End"]


def test_a_callback_that_is_early_or_repeated_joins_nothing():
    job = Job(FORKED | {"actions": [*FORKED["actions"], push("end", "End")]})
    callback = Converge(job.of(Fork)[0].id)
    assert job.feed(callback) == []
    job.reply("a1"), job.reply("a2"), job.event("b")
    assert job.feed(callback) == []
    assert job.sent.count("end") == 1


def test_only_the_first_step_of_a_leg_is_a_member_of_the_chord():
    job = Job(FORKED, answering=True)
    members = {task.step: task.leg and task.leg.member == task.visit for task in job.of(SendStep)}
    assert members == {"Init": None, "A1": True, "B": True, "A2": None}


def test_ids_do_not_depend_on_how_legs_interleave():
    first, second = Job(FORKED), Job(FORKED)
    first.event("b"), first.reply("a1")
    second.reply("a1"), second.event("b")
    assert first.command("a2").id == second.command("a2").id != first.command("a1").id


def test_a_branch_is_left_only_when_one_of_its_transitions_is_true():
    job = Job(recipe("I A B E", "I>P", "P>E if ok", branches=[parallel("P", "A", "B")]))
    assert "E" not in job.started
    job.signal(ok=True)
    assert job.outcome == "completed"


def test_branches_nest_and_each_visit_is_a_chord_of_its_own():
    branches = [parallel("Outer", "Inner C", "Pick"), parallel("Inner", "A", "B")]
    chart = recipe(
        "I A B C D E Count End",
        *("I>Outer", "Pick>D if n = 0", "Outer>Count", "Count>Outer if n < 2", "Count>End"),
        branches=[*branches, selection("Pick", "D", "E")],
        actions=[assign("Count", n="${n + 1}")],
        variables={"n": 0},
    )
    job = Job(chart)
    assert " ".join(job.started) == "I A B D C Count A B E C Count End"
    assert len({fork.id for fork in job.of(Fork)}) == len(job.notes("joined")) == 4


def test_a_selection_waits_until_one_leg_is_chosen():
    ways = ("I>S", "S>A if kind = 'a'", "S>B1 if kind = 'b'", "S>End")
    job = Job(recipe("I A B1 B2 End", *ways, branches=[selection("S", "A", "B1 B2")]))
    assert job.started == ["I"]
    job.signal(kind="b")
    assert job.started == ["I", "B1", "B2", "End"]


@pytest.mark.parametrize(("chosen", "taken"), [(True, "B"), (False, "A")])
def test_a_leg_without_a_transition_is_taken_after_those_with_one(chosen, taken):
    chart = recipe("I A B", "I>S", "S>B if b", branches=[selection("S", "A", "B")])
    assert Job(chart, parameters={"b": chosen}).started == ["I", taken]


def test_a_cancel_condition_ends_the_legs_in_good_order():
    chart = recipe(
        "I Run Poll Deep1 Deep2 After",
        *("I>P", "P>After", "Poll>Poll if Poll.T >= 1"),
        branches=[
            parallel("P", "Run", "Poll", "Q", cancel_condition="quit"),
            parallel("Q", "Deep1", "Deep2"),
        ],
        actions=[
            push("motor", "Run", stop_type="halt"),
            push("bye", "Run", "P0"),
            pull("e", "Deep1"),
        ],
    )
    job = Job(chart).at(3.5)
    job.signal(quit=True)
    assert job.sent == ["motor", "halt", "bye"]
    assert job.of(Withdraw) == [Withdraw(job.command("motor").id)]
    job.reply("halt")
    assert job.active == ["Run"]
    job.reply("bye")
    assert (job.started[-1], job.outcome, len(job.notes("joined"))) == ("After", "completed", 2)


def test_a_cancel_condition_can_read_the_branchs_own_time():
    branch = parallel("P", "A", "B", cancel_condition="P.T >= 4")
    actions = [pull("never", "A"), push("next", "End")]
    job = Job(recipe("I A B End", "I>P", "P>End", branches=[branch], actions=actions)).at(9)
    assert job.timeline == [(4, "next")]


def test_an_edge_during_a_steps_actions_is_kept_until_the_step_is_done():
    job = Job(recipe("A B", "A>B if RISING(button)", actions=[push("x", "A")]))
    job.signal(button=True), job.signal(button=False)
    job.reply("x")
    assert job.outcome == "completed"


def test_an_edge_is_not_kept_for_the_rest_of_its_condition():
    job = Job(recipe("A B", "A>B if RISING(button) AND shut"))
    job.signal(button=True, shut=False), job.signal(shut=True)
    assert job.active == ["A"]


def test_a_timer_starts_again_when_its_input_drops():
    job = Job(recipe("A B", "A>B if TON(hot, T#5s)", actions=[push("b", "B")]))
    job.signal(hot=True), job.at(4).signal(hot=False), job.at(6).signal(hot=True)
    assert job.at(60).timeline == [(11, "b")]


def test_what_was_due_comes_before_a_later_input_however_late_the_sweeper_is():
    job = Job(recipe("A Done Late", "A>Done if done", "A>Late if A.T >= 5"))
    job.time = 5_200
    job.signal(done=True)
    assert job.started == ["A", "Late"]


@pytest.mark.parametrize(("level", "verdict"), [({"level": 9}, "false"), ({}, "unknown")])
def test_a_failed_assertion_aborts_before_any_action(level, verdict):
    details = {"A": {"assert": [{"condition": "level < 5"}]}}
    job = Job(recipe("A", actions=[push("x", "A")], details=details), parameters=level)
    assert (job.outcome, job.sent) == ("chart_error", [])
    assert job.reason == f'an assertion of step "A" failed: "level < 5" is {verdict}'


@pytest.mark.parametrize(("level", "flagged"), [(9, True), (1, False)])
def test_an_assertion_with_a_flag_sets_it_and_goes_on(level, flagged):
    details = {"A": {"assert": [{"condition": "level < 5", "flag": "high"}]}}
    job = Job(recipe("A", details=details), parameters={"level": level})
    assert (job.outcome, job.variables["high"]) == ("completed", flagged)


def test_a_long_recipe_keeps_a_record_of_constant_size():
    names = [f"S{n:03}" for n in range(300)]
    ways = [f"{a}>{b}" for a, b in itertools.pairwise(names)]
    job = Job(recipe(" ".join(names), *ways, actions=[push(f"do{n}", n) for n in names]))
    sizes = []
    for name in names[:-1]:
        job.reply(f"do{name}", value=1)
        sizes.append(len(dump(job.run)))
    assert max(sizes) - min(sizes) < 20  # The counters gain digits.


def test_an_edge_lasts_its_millisecond_although_reading_it_changes_the_record():
    job = Job(recipe("A B", "A>B if x AND NOT RISING(x)", variables={"x": False}))
    job.signal(x=True)
    assert job.started == ["A"]
    assert job.at(0.001).started == ["A", "B"]
