"""Replies and events, and the variables that they set."""

import pytest

from graph import limits
from graph.job.effects import Unclaimed
from graph.job.inputs import Event, Reply
from tests.support.core import Job, assign, parallel, pull, push, recipe, refusal

LATER = recipe("A B", "A>B", actions=[push("x", "A"), pull("part", "B")])


def unaddressed(job, type, sole=True, **data):
    return job.feed(Event(type, data, addressed=False, sole_job=sole))


def test_fields_become_variables_and_stay_readable_under_the_action():
    actions = [push("x", "A"), push("y", "B"), assign("C", seen="${X.Mass + mass + y.deep[0].v}")]
    job = Job(recipe("A B C", "A>B", "B>C", actions=actions))
    job.reply("x", mass=1), job.reply("y", MASS=20, deep=[{"v": 300}])
    assert (job.variables["seen"], job.variables["mass"]) == (321, 20)


def test_later_values_win():
    chart = recipe(
        "A",
        variables={"a": 1, "b": 1, "c": 1},
        parameters=[{"name": "b", "default": 2}, {"name": "c", "default": 2}],
    )
    assert Job(chart, parameters={"C": 3}).variables == {"a": 1, "b": 2, "c": 3}


def test_values_from_outside_are_never_expanded():
    subject = push("x", "A", parameters={"v": "${text}", "deep": ["${job.id}", "a ${text}"]})
    job = Job(recipe("A", actions=[subject]), parameters={"text": "${job.id}"})
    assert job.command("x").data == {"v": "${job.id}", "deep": ["J-1", "a ${text}"]}


def test_a_command_is_not_sent_with_an_unknown_value():
    job = Job(recipe("A", actions=[push("x", "A", parameters={"v": "${rpm}"}, stop_type="off")]))
    assert (job.outcome, job.sent) == ("chart_error", [])
    assert job.reason == 'action "x" of step "A" cannot work out "rpm": it is unknown'


def test_the_last_parts_result_never_passes_this_one():
    ways = ("Test>Next if ok OR test.ok", "Next>Test")
    job = Job(recipe("Test Next", *ways, actions=[push("test", "Test"), push("next", "Next")]))
    job.reply("test", ok=True), job.reply("next"), job.reply("test", other=1)
    assert (job.active, job.variables) == (["Test"], {"other": 1})


def test_a_second_reply_changes_nothing():
    job = Job(LATER)
    job.reply("x", v=1)
    assert refusal(job.reply("x", v=2)).kind == "late"
    assert job.variables == {"v": 1}


def test_a_reply_that_is_not_an_object_is_kept_in_the_record():
    job = Job(LATER)
    job.feed(Reply(job.command("x").id, [1, 2]))
    assert job.records[0].actions[0].data == [1, 2]


def test_an_early_event_is_held_even_before_the_job_starts():
    job = Job(LATER, start=False)
    job.call("StoreAndStart"), job.event("part", n=1)
    job.start()
    job.at(3600).reply("x")
    assert (job.outcome, job.variables) == ("completed", {"n": 1})


def test_events_are_counted_one_by_one_in_their_order():
    actions = [push("x", "A"), pull("part", "B"), assign("C", all="${all * 10 + n}")]
    ways = ("A>B", "B>C if B.T >= 1", "C>B")
    job = Job(recipe("A B C", *ways, actions=actions, variables={"all": 0}))
    for n in (1, 2, 3):
        job.event("part", n=n)
    job.reply("x")
    assert (job.at(60).variables["all"], job.active) == (123, ["B"])


def test_an_event_completes_the_one_action_that_has_waited_longest():
    actions = [push("x", "A0"), pull("part", "A"), pull("part", "B")]
    job = Job(recipe("I A0 A B", "I>P", branches=[parallel("P", "A0 A", "B")], actions=actions))
    job.at(1).reply("x")
    job.event("part")
    assert job.active == ["A"]


def test_a_fresh_action_takes_only_what_came_after_its_step_was_entered():
    job = Job(recipe("A B", "A>B", actions=[push("x", "A"), pull("part", "B", fresh=True)]))
    job.event("part", n=1)
    job.working = False
    job.reply("x"), job.event("part", n=2)
    job.work()
    assert (job.variables, job.of(Unclaimed)) == ({"n": 2}, [Unclaimed("part", {"n": 1})])


def test_a_done_step_is_updated_by_further_events_whether_they_come_early_or_late():
    chart = recipe("A B C", "A>B", "B>C if ok", actions=[push("x", "A"), pull("torque", "B")])
    early, late = Job(chart), Job(chart)
    early.event("torque", ok=False), early.event("torque", ok=True), early.reply("x")
    late.reply("x"), late.event("torque", ok=False)
    assert late.active == ["B"]
    late.event("torque", ok=True)
    assert early.outcome == late.outcome == "completed"
    assert [result.data for result in late.records[1].actions] == [{"ok": True}]


def test_an_event_that_names_no_job_is_held_for_five_seconds():
    for wait, outcome in ((4.999, "completed"), (5, None)):
        job = Job(LATER)
        unaddressed(job, "part")
        job.at(wait).reply("x")
        assert (job.outcome, len(job.of(Unclaimed))) == (outcome, outcome is None)


def test_it_is_not_held_by_one_of_several_jobs_unless_its_step_is_on_its_way():
    job = Job(LATER)
    assert refusal(unaddressed(job, "part", sole=False)).kind == "unmatched"
    job.working = False
    job.reply("x")
    assert "part" in job.run.agenda.waits
    unaddressed(job, "part", sole=False)
    job.at(600).work()
    assert job.outcome == "completed"


def test_held_events_are_limited_by_name(monkeypatch):
    monkeypatch.setattr(limits, "EARLY_EVENTS", 3)
    job = Job(LATER)
    for _ in range(3):
        job.event("part")
    assert "already holds 3 events" in refusal(job.event("part")).message


def test_variables_are_limited_by_name():
    job = Job(LATER)
    huge = "x" * limits.VARIABLE_BYTES
    assert "over the limit of 1048576" in refusal(job.signal(v=huge)).message
    job.reply("x", v=huge)
    assert job.outcome == "equipment_error"
    assert "over the limit of 1048576" in job.reason


@pytest.mark.parametrize("heater_answers_first", [True, False])
@pytest.mark.parametrize(("policy", "state"), [("abort", "aborted"), ("hold", "held")])
def test_an_error_after_the_first_event_is_the_actions_fault(policy, state, heater_answers_first):
    actions = [push("heater", "A"), pull("probe", "A", on_error=policy)]
    job = Job(recipe("A B", "A>B if temp >= 80", actions=actions), answering=heater_answers_first)
    job.event("probe", temp=40), job.feed(Event("probe", error="wire break")), job.reply("heater")
    assert job.state == state
    assert (job.reason or job.run.interruption).endswith("failed: wire break")
