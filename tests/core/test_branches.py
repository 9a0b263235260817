"""Legs that are left together, and the time of a selection."""

import pytest

from graph.job.effects import LegFinished
from tests.support.core import Job, parallel, push, recipe, selection, switch

DRILL, COOLANT = push("drill", "Drill"), switch("coolant", "Cool")


def drilling(*ways, actions=(), steps="", branches=(), legs=("Drill", "Cool"), **more):
    work = parallel("Work", *legs, **{"leave": "together", **more})
    ways = ("Load>Work", *(ways or ["Work>Unload"]))
    actions, branches = [DRILL, COOLANT, *actions], [work, *branches]
    job = Job(recipe(f"Load Drill Cool Unload {steps}", *ways, actions=actions, branches=branches))
    job.reply("coolant.on")
    return job


@pytest.mark.parametrize(("leave", "off_at"), [("each", 0), ("together", 20)])
def test_the_coolant_runs_until_the_join(leave, off_at):
    job = drilling(leave=leave)
    job.at(20).reply("drill")
    assert job.timeline[-1] == (off_at, "coolant.off")
    assert "Unload" not in job.started
    job.reply("coolant.off")
    assert (job.outcome, len(job.of(LegFinished))) == ("completed", 2)


def test_the_last_steps_stay_active_until_the_branchs_own_transition_fires():
    job = drilling("Work>Unload if Cool.X AND Cool.T >= 50")
    job.at(30).reply("drill")
    assert job.at(60).timeline[-1] == (50, "coolant.off")


def test_the_step_after_the_join_takes_an_output_over():
    job = drilling(actions=[switch("coolant", "Unload")])
    job.reply("drill")
    assert job.sent == ["drill", "coolant.on", "coolant.on"]


def test_a_cancel_leaves_them_at_once():
    job = drilling(cancel_condition="Work.T >= 10")
    assert job.at(12).timeline[-1] == (10, "coolant.off")
    assert "Unload" not in job.started
    job.reply("coolant.off")
    assert (job.outcome, len(job.of(LegFinished))) == ("completed", 2)


@pytest.mark.parametrize(
    "inner", [parallel("In", "Cool", "Other", leave="together"), selection("In", "Cool", "Other")]
)
def test_so_do_the_last_steps_of_a_branch_that_ends_a_leg(inner):
    job = drilling(steps="Other", branches=[inner], legs=("Drill", "In"))
    job.at(30).reply("drill"), job.reply("coolant.off")
    assert (job.timeline[-1], job.outcome) == ((30, "coolant.off"), "completed")


def test_a_selection_is_active_and_timed_while_its_leg_runs():
    ways = "A>Sel if A.T >= 2", "Warm>Hot if Warm.T >= 4", "Hot>End if Sel.T >= 10", "Sel>Done"
    report = {"parameters": {"x": "${Sel.X}", "t": "${Sel.T}"}}
    actions = [push("inside", "Hot", **report), push("after", "Done", **report)]
    branches = [selection("Sel", "Warm Hot End")]
    job = Job(recipe("A Warm Hot End Done", *ways, actions=actions, branches=branches))
    job.answering = True
    assert job.at(20).timeline == [(6, "inside"), (12, "after")]
    assert job.command("inside").data == {"x": True, "t": 4}
    assert job.command("after").data == {"x": False, "t": 10}
