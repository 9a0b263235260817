"""Prompts, setting variables, revoking, and commissioning."""

import pytest

from graph.job.effects import SendStep
from graph.job.inputs import Answer, Commission, Reply, Revoke, SetVariable, SingleStep
from tests.support.core import Job, action, parallel, push, recipe, refusal

LINE = recipe("A B C D", "A>B", "B>C", "C>D")


def prompted():
    fields = [{"name": "ph", "type": "number", "min": 0, "max": 14}]
    job = Job(recipe("A", actions=[action("prompt", "ask", "A", message="pH?", fields=fields)]))
    return job, job.notes("action")[0]["id"]


@pytest.mark.parametrize(
    ("values", "fault"),
    [
        ({"ph": 15}, 'field "ph" must be at most 14, not 15'),
        ({"ph": "7"}, 'field "ph" must be of type number, not "7"'),
        ({"ph": True}, 'field "ph" must be of type number, not true'),
        ({}, 'field "ph" is required'),
        ({"ph": 7, "x": 1}, 'there is no field "x"'),
    ],
)
def test_a_wrong_answer_is_refused_by_name(values, fault):
    job, prompt = prompted()
    assert refusal(job.feed(Answer(prompt, values))).message == fault


def test_a_prompt_takes_one_answer_and_the_journal_says_whose():
    job, prompt = prompted()
    job.feed(Answer(prompt, {"ph": 7}, by="operator"))
    assert (job.outcome, job.notes("answered")[0]["by"]) == ("completed", "operator")
    assert "no longer open" in refusal(job.feed(Answer(prompt, {"ph": 8}))).message


def test_equipment_cannot_answer_a_prompt():
    job, prompt = prompted()
    assert refusal(job.feed(Reply(prompt, {"ph": 99}))).kind == "late"


def test_a_variable_can_be_set_within_its_limits():
    job = Job(recipe("A B", "A>B if rpm > 5", parameters=[{"name": "rpm", "max": 9}]))
    assert "at most 9" in refusal(job.feed(SetVariable("RPM", 10))).message
    job.feed(SetVariable("rpm", 6))
    assert job.outcome == "completed"


def test_a_revoked_step_holds_the_job_and_starts_after_resume():
    job = Job(recipe("A", actions=[push("x", "A")]), working=False)
    job.feed(Revoke(job.of(SendStep)[0].visit, by="operator"))
    assert (job.state, job.run.interruption) == ("held", 'step "A" was revoked by operator')
    job.work()
    assert job.sent == []
    job.call("Resume"), job.work()
    assert job.sent == ["x"]


def test_a_breakpoint_suspends_before_its_step_and_a_single_step_runs_one():
    job = Job(LINE, start=False)
    job.call("StoreAndStart"), job.feed(Commission(breakpoints=("b",))), job.start()
    assert (job.state, job.started) == ("suspended", ["A"])
    job.feed(SingleStep())
    assert (job.state, job.started) == ("suspended", ["A", "B"])
    job.call("Resume")
    assert job.outcome == "completed"


def test_a_job_can_begin_at_a_chosen_step():
    job = Job(LINE, start=False)
    job.call("StoreAndStart"), job.feed(Commission(begin_at="C")), job.start()
    assert job.started == ["C", "D"]


@pytest.mark.parametrize(("step", "fault"), [("Lefft", 'mean "Left"'), ("Left", "parallel leg")])
def test_it_cannot_begin_just_anywhere(step, fault):
    job = Job(recipe("I Left R", "I>P", branches=[parallel("P", "Left", "R")]), start=False)
    job.call("Store")
    assert fault in refusal(job.feed(Commission(begin_at=step))).message
