"""Equipment that asks for work, in virtual time."""

import pytest

from graph.job.effects import Command, Notice, StateChanged
from graph.job.inputs import Event
from graph.job.lifecycle import State
from graph.job.senders import Asker, Cause
from tests.support.core import Job, assign, pull, push, recipe


def work(step, **more):
    return pull("next", step, parameters={"step": step}, **more)


def ask(job, id, error="", fault="", **data):
    return job.feed(Event("next", data, error, asker=Asker(Cause(id), "back", b"\xff", fault)))


def answers(job):
    return [(each.asker.cause.id, *each.data.values()) for each in job.of(Command) if each.asker]


def test_the_parameters_are_the_answer_even_if_the_job_ends_with_it():
    action = pull("next", "A", parameters={"program": "${n + 1}"}, timeout_seconds=9)
    job = Job(recipe("A", actions=[action], variables={"n": 6}))
    ask(job, "r", part="P-1")
    (answer,) = job.of(Command)
    assert (answer.type, answer.data, answer.timeout_seconds) == ("next", {"program": 7}, 9)
    assert (job.outcome, job.variables["part"]) == ("completed", "P-1")


@pytest.mark.parametrize(("action", "error"), [(pull("next", "A"), ""), (work("A"), "jam")])
def test_no_answer_without_parameters_or_to_a_fault(action, error):
    job = Job(recipe("A", actions=[action]))
    ask(job, "r", error)
    assert (job.sent, job.run.open) == ([], False)


def test_an_event_that_does_not_ask_gets_no_answer():
    job = Job(recipe("A", actions=[work("A")]))
    job.event("next")
    assert (job.sent, job.outcome) == ([], "completed")


def test_early_requests_keep_their_addresses():
    job = Job(recipe("A B C", "A>B", "B>C", actions=[push("x", "A"), work("B"), work("C")]))
    ask(job, "first"), ask(job, "second")
    assert answers(job) == []
    job.reply("x")
    assert answers(job) == [("first", "B"), ("second", "C")]
    assert job.command("next").asker == Asker(Cause("second"), "back", b"\xff")


def test_requests_in_a_pause_are_answered_at_resume():
    job = Job(recipe("A B", "A>B", actions=[work("A", timeout_seconds=5), work("B")]))
    job.call("Pause")
    ask(job, "first"), ask(job, "second")
    assert answers(job.at(60)) == []
    job.call("Resume")
    assert (answers(job), job.outcome) == ([("first", "A"), ("second", "B")], "completed")


@pytest.mark.parametrize("method", ["Stop", "Abort"])
def test_a_job_that_ends_in_its_pause_hands_out_no_work(method):
    job = Job(recipe("A", actions=[work("A")]))
    job.call("Pause"), ask(job, "r"), job.call(method)
    assert (answers(job), job.run.open) == ([], False)


def test_a_step_that_is_done_leaves_a_further_request_to_the_next():
    job = Job(recipe("A B", "A>B if A.T >= T#3s", actions=[work("A"), work("B")]))
    ask(job, "first"), ask(job, "second")
    assert answers(job) == [("first", "A")]
    assert answers(job.at(3)) == [("first", "A"), ("second", "B")]


def test_a_step_that_waits_for_what_requests_say_answers_each():
    job = Job(recipe("A B", "A>B if empty", actions=[work("A"), assign("B", done=True)]))
    for id, empty in ("1", False), ("2", False), ("3", True):
        ask(job, id, empty=empty)
    assert (answers(job), job.outcome) == ([("1", "A"), ("2", "A"), ("3", "A")], "completed")
    assert len({each.id for each in job.of(Command)}) == 3


def test_an_unsafe_topic_leaves_a_notice():
    job = Job(recipe("A", actions=[work("A")]))
    ask(job, "r", fault="its topic is not safe")
    assert (job.sent, job.outcome) == ([], "completed")
    assert "its topic is not safe" in job.of(Notice)[0].reason


def test_a_stop_is_the_cause_of_the_end_that_comes_later():
    job = Job(recipe("A", actions=[push("on", "A", stop_type="off")]))
    job.call("Stop", cause=Cause("stop-1"))
    job.reply("on"), job.reply("off")
    assert job.of(StateChanged)[-1] == StateChanged(State.ENDED, Cause("stop-1"))
