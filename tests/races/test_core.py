"""Each race in virtual time, in every order, with a worker that is prompt and one that is not."""

from itertools import permutations

import pytest

from graph.job.effects import Unclaimed
from graph.job.inputs import Begin, Call, Converge, Event, Reply, Silence, Tick
from graph.job.lifecycle import Method
from graph.job.notes import JournalEntry
from graph.rules.agenda import owed
from tests.races.charts import LAST_REPLY, THEN_EVENT, TWO_LEGS, hurried, loop
from tests.support.core import Job, parallel, pull, push, recipe, refusal

either_worker = pytest.mark.parametrize("prompt", [True, False], ids=["prompt", "slow"])
named_or_not = pytest.mark.parametrize("named", [True, False], ids=["named", "unnamed"])


def event(type, named=True, **data):
    return Event(type, data, addressed=named, sole_job=not named)


def race(job, inputs, prompt):
    job.working = prompt
    for each in inputs:
        job.feed(each)
    job.working = True
    job.work()


@either_worker
@named_or_not
@pytest.mark.parametrize("order", [list, reversed])
def test_a_reply_and_the_next_event(order, named, prompt):
    job = Job(THEN_EVENT)
    race(job, order([Reply(job.command("x").id, {"v": 1}), event("part", named, n=2)]), prompt)
    assert (job.outcome, job.variables, job.sent) == ("completed", {"v": 1, "n": 2}, ["x"])


@either_worker
@named_or_not
@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_two_events_in_one_instant_join_once(order, named, prompt):
    job = Job(TWO_LEGS)
    inputs = [Reply(job.command("x").id), event("left", named, a=1), event("right", named, b=2)]
    race(job, [inputs[each] for each in order], prompt)
    assert (job.sent, job.variables) == (["x", "joined"], {"a": 1, "b": 2})


@named_or_not
@pytest.mark.parametrize("fresh", [False, True])
@pytest.mark.parametrize("tasks_run", range(4))
def test_an_event_that_lands_as_a_loop_comes_round(tasks_run, fresh, named):
    """The second part comes after so many of the tasks Count, Ask and Take."""
    chart = loop(2, fresh=fresh)
    chart["actions"].pop(0)
    job = Job(chart)
    job.working = False
    job.feed(event("part", named, n=1))
    for _ in range(tasks_run):
        job.apply(job.tasks.pop(0))
    entered = job.active == ["Take"]
    assert entered == (tasks_run >= 2)
    race(job, [event("part", named, n=2)], prompt=True)
    job.feed(event("part", named, n=3))
    stale = fresh and not entered
    assert (job.outcome, job.variables["all"]) == ("completed", 13 if stale else 12)
    assert job.of(Unclaimed) == ([Unclaimed("part", {"n": 2})] if stale else [])


@pytest.mark.parametrize("reply_first", [True, False])
def test_a_reply_against_its_own_timeout(reply_first):
    job = Job(hurried(2))
    job.time = 2000
    inputs = [Reply(job.command("x").id), Silence(2000)]
    last = [job.feed(each) for each in (inputs if reply_first else inputs[::-1])][-1]
    if reply_first:
        assert (job.outcome, job.sent, last) == (None, ["x", "next"], [])
    else:
        assert (job.outcome, job.sent, refusal(last).kind) == ("timeout", ["x"], "late")


def test_the_late_reply_to_a_first_try_does_not_answer_the_second():
    job = Job(recipe("A", actions=[push("x", "A", timeout_seconds=2, retries=1)]))
    first = job.command("x")
    assert refusal(job.at(2).answer(first)).kind == "late"
    job.reply("x")
    assert (job.outcome, job.sent) == ("completed", ["x", "x"])


@pytest.mark.parametrize("reply_first", [True, False])
def test_abort_against_the_last_reply(reply_first):
    job = Job(LAST_REPLY)
    inputs = [Reply(job.command("x").id), Call(Method.ABORT)]
    first, second = inputs if reply_first else inputs[::-1]
    job.feed(first)
    refusal(job.feed(second))
    expected = ("completed", ["x"]) if reply_first else ("aborted", ["x", "safe"])
    assert (job.outcome, job.sent) == expected


@pytest.mark.parametrize(("back_at", "off_at"), [(4, 10), (60, 60)])
def test_a_timer_that_spans_an_outage_fires_once_and_never_early(back_at, off_at):
    dose = push("on", "A", "SL", duration_seconds=10, stop_type="off")
    job = Job(recipe("A B", "A>B if done", actions=[dose]), answering=True)
    job.time = back_at * 1000
    job.feed(Tick()), job.feed(Tick())
    assert job.at(100).timeline == [(0, "on"), (off_at, "off")]


def test_a_reply_sent_in_time_counts_however_late_it_is_read():
    job = Job(hurried(2))
    job.time = 3_600_000
    job.feed(Tick()), job.reply("x"), job.feed(Silence(job.time))
    assert (job.outcome, job.sent) == (None, ["x", "next"])


def test_all_that_came_before_a_restart_may_come_again():
    class Echoing(Job):
        past = ()

        def apply(self, input):
            for old in self.past:
                before = self.run
                assert not any(isinstance(each, JournalEntry) for each in super().apply(old))
                assert self.run == before
            if isinstance(input, Begin | Converge | Reply):
                self.past += (input,)
            return super().apply(input)

    job = Echoing(TWO_LEGS, answering=True)
    job.event("left"), job.event("right")
    assert (job.outcome, job.sent) == ("completed", ["x", "joined"])
    assert {type(each) for each in job.past} == {Begin, Converge, Reply}
    assert not list(owed(job.run, job.now))


BY_A_STEP = recipe("A B C", "A>B", "B>C", actions=[push("x", "A"), pull("part", "C")])
BY_A_JOIN = recipe(
    "I L R C",
    "I>P",
    "P>C",
    branches=[parallel("P", "L", "R")],
    actions=[push("x", "L"), pull("part", "C")],
)


@pytest.mark.parametrize("chart", [BY_A_STEP, BY_A_JOIN])
@pytest.mark.parametrize("order", [list, reversed])
def test_an_unnamed_event_outlasts_an_outage_of_the_workers(chart, order):
    job = Job(chart)
    job.working = False
    for each in order([Reply(job.command("x").id), event("part", named=False, n=1)]):
        job.feed(each)
    job.at(60).work()
    assert (job.outcome, job.variables) == ("completed", {"n": 1})


@pytest.mark.parametrize(("reply_at", "outcome"), [(62.999, "completed"), (63, None)])
def test_it_is_then_held_for_just_the_time_that_it_had_left(reply_at, outcome):
    job = Job(BY_A_STEP | {"actions": [*BY_A_STEP["actions"], push("y", "B")]})
    job.feed(event("part", named=False))
    job.working = False
    job.at(2).reply("x")
    job.at(60).work()
    job.working = True
    job.at(reply_at).reply("y")
    assert job.outcome == outcome
