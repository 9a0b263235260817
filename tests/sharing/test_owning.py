"""When one job gets a resource, and when it gives it up."""

import pytest

from graph.job.inputs import Advance, Skip
from graph.status import waits
from tests.sharing.plant import Plant, acquire, dosing
from tests.support.core import action, parallel, push, recipe, refusal, reset, switch


@pytest.fixture
def plant():
    return Plant()


def test_the_next_job_starts_only_when_the_owners_stop_is_answered(plant):
    first, second = plant.start("A"), plant.start("B")
    first.reply("dose.on")
    first.signal(done=True)
    assert (first.sent, second.sent) == (["dose.on", "dose.off"], [])
    assert [w.text for w in waits(second.run, second.now)] == [
        'action "claim" of step "Dose" waits for "pump"'
    ]
    first.reply("dose.off")
    assert (second.sent, plant.owner()) == (["dose.on"], "B")
    assert first.notes("given_up") == [{"resources": ("pump",)}]


@pytest.mark.parametrize("method", ["Stop", "Abort"])
def test_an_ended_job_keeps_it_until_its_stops_and_its_hooks_are_answered(plant, method):
    hooks = {"on_stop": [push("flush")], "on_abort": [push("flush")]}
    first, second = plant.start("A", dosing() | hooks), plant.start("B")
    first.call(method)
    first.reply("dose.off")
    assert second.sent == []
    first.reply("flush")
    assert second.sent == ["dose.on"]


def test_a_p0_command_comes_before_it_is_given_up(plant):
    data = dosing()
    data["actions"].append(push("rinse", "Dose", "P0"))
    first, second = plant.start("A", data), plant.start("B")
    first.finish_dose()
    assert second.sent == []
    first.reply("rinse")
    assert second.sent == ["dose.on"]


@pytest.mark.parametrize("name", ["claim", "again"])
def test_it_is_kept_for_a_next_step_that_also_acquires_it(plant, name):
    data = dosing()
    data["actions"] += [acquire("Rest", "PUMP", name=name), push("more", "Rest")]
    first, second = plant.start("A", data), plant.start("B")
    first.finish_dose()
    assert (first.sent[-1], second.sent) == ("more", [])
    first.reply("more")
    first.signal(over=True)
    assert second.sent == ["dose.on"]


def test_it_is_kept_while_the_next_step_waits_for_a_second_one(plant):
    data = dosing()
    data["actions"] += [acquire("Rest", ["pump", "line"], name="both"), push("more", "Rest")]
    other, first, second = (
        plant.start("L", dosing("line")),
        plant.start("A", data),
        plant.start("B"),
    )
    first.finish_dose()
    assert ("more" in first.sent, second.sent) == (False, [])
    other.finish_dose()
    assert (first.sent[-1], plant.owner(), plant.owner("line")) == ("more", "A", "A")


def test_a_latch_owns_it_until_the_stops_of_its_reset_are_answered(plant):
    actions = [acquire("One", qualifier="S"), switch("dose", "One", "S")]
    actions += [reset("claim", "Three"), reset("dose", "Three")]
    data = recipe("One Two Three End", "One>Two", "Two>Three if go", "Three>End if over")
    first, second = plant.start("A", data | {"actions": actions}), plant.start("B")
    first.reply("dose.on")
    assert (first.active, second.sent) == (["Two"], [])
    first.signal(go=True)
    assert (first.sent[-1], second.sent) == ("dose.off", [])
    first.reply("dose.off")
    assert second.sent == ["dose.on"]


def test_a_reset_from_another_leg_does_not_take_it_from_the_step_that_set_it(plant):
    actions = [acquire("Dose", qualifier="S"), switch("dose", "Dose"), reset("claim", "Free")]
    data = recipe(
        "Begin Dose Dosed Wait Free End",
        *("Begin>Both", "Dose>Dosed if done", "Wait>Free if go", "Both>End"),
        branches=[parallel("Both", "Dose Dosed", "Wait Free")],
        actions=actions,
    )
    first, second = plant.start("A", data), plant.start("B")
    first.signal(go=True)
    assert second.sent == []
    first.finish_dose()
    assert second.sent == ["dose.on"]


def two_legs(*actions):
    ways = "Begin>Both", "Left>LeftDone if left", "Right>RightDone if right", "Both>End if over"
    branch = parallel("Both", "Left LeftDone", "Right RightDone")
    steps = "Begin Left LeftDone Right RightDone End"
    return recipe(steps, *ways, branches=[branch], actions=actions)


def test_two_legs_have_it_at_once_and_the_later_stop_counts(plant):
    data = two_legs(acquire("Left"), switch("l", "Left"), acquire("Right"), switch("r", "Right"))
    owner, first, second = plant.start("O"), plant.start("A", data), plant.start("B")
    owner.finish_dose()
    first.reply("l.on"), first.reply("r.on")
    first.signal(left=True), first.signal(right=True)
    first.reply("r.off")
    assert second.sent == []
    first.reply("l.off")
    assert second.sent == ["dose.on"]


def test_the_stop_of_another_leg_is_not_waited_for(plant):
    data = two_legs(acquire("Left"), switch("l", "Left"), switch("r", "Right"))
    first, second = plant.start("A", data), plant.start("B")
    first.reply("l.on"), first.reply("r.on")
    first.signal(left=True, right=True)
    first.reply("l.off")
    assert second.sent == ["dose.on"]


def test_a_sub_recipe_has_its_callers_at_once_and_is_stopped_before_it_is_given_up(plant):
    calls = action("recipe", "sub", "Dose", work_master="sub", mode="cancel")
    data = recipe("Dose End", "Dose>End if stop", actions=[acquire("Dose"), calls])
    first, second = plant.start("A", data, subs={"sub": dosing()}), plant.start("B")
    first.reply("dose.on")
    first.signal(stop=True)
    assert (first.sent, second.sent) == (["dose.on", "dose.off"], [])
    first.reply("dose.off")
    assert second.sent == ["dose.on"]


def test_it_is_kept_through_a_pause(plant):
    data = dosing()
    data["actions"][0]["while_paused"] = "stop"
    first, second = plant.start("A", data), plant.start("B")
    first.reply("dose.on")
    first.call("Pause")
    first.reply("dose.off")
    assert (plant.owner(), second.sent) == ("A", [])


def test_waiting_does_not_count_towards_the_steps_time(plant):
    actions = [acquire("Dose"), switch("dose", "Dose")]
    details = {"Dose": {"timeout_seconds": 15}}
    data = recipe("Dose End", "Dose>End if Dose.T >= 10", actions=actions, details=details)
    first, second = plant.start("A"), plant.start("B", data, answering=True)
    plant.at(100)
    first.finish_dose()
    second.work()
    plant.at(200)
    assert (second.timeline, second.outcome) == ([(100, "dose.on"), (110, "dose.off")], "completed")


def with_every_kind(**policy):
    others = [switch("dose", "Dose"), push("first", "Dose", "P"), push("last", "Dose", "P0")]
    others += [switch("late", "Dose", "SD", duration_seconds=1)]
    return recipe(
        "Dose End",
        "Dose>End if claim.timed_out",
        actions=[*others, acquire("Dose", timeout_seconds=60, **policy)],
    )


def test_a_step_that_is_continued_past_its_acquire_starts_nothing(plant):
    first, second = plant.start("A"), plant.start("B", with_every_kind(on_timeout="continue"))
    plant.at(100)
    first.finish_dose()
    assert (second.sent, second.outcome, plant.owner()) == ([], "completed", None)


def test_a_step_that_is_advanced_past_its_acquire_starts_nothing(plant):
    first, second = plant.start("A"), plant.start("B", with_every_kind())
    second.feed(Advance(reason="dosed by hand"))
    first.finish_dose()
    assert (second.sent, second.outcome, plant.owner()) == ([], "completed", None)


def test_a_held_acquire_cannot_be_skipped_and_resume_queues_again(plant):
    first, second = plant.start("A"), plant.start("B", with_every_kind(on_timeout="hold"))
    plant.at(100)
    (attempt,) = second.run.root.attempts
    assert "cannot be skipped" in refusal(second.feed(Skip(attempt))).message
    first.finish_dose()
    assert (second.state, plant.owner()) == ("held", None)
    second.call("Resume")
    assert second.sent == ["dose.on", "first"]


def test_a_failed_stop_keeps_it_taken_until_the_station_is_released(plant):
    first, second = plant.start("A"), plant.start("B")
    first.call("Abort")
    first.reply("dose.off", error="jammed")
    plant.release("B")
    assert second.sent == []
    plant.release("A")
    assert second.sent == ["dose.on"]


def test_any_of_takes_the_first_free_one_and_says_which(plant):
    data = dosing(any_of=["pump", "${spare}"]) | {"variables": {"spare": "pump-2"}}
    data["actions"][0]["parameters"] = {"with": "${claim.resource}"}
    jobs = [plant.start(name, data) for name in "ABC"]
    assert [job.command("dose.on").data["with"] for job in jobs[:2]] == ["pump", "pump-2"]
    jobs[1].finish_dose()
    assert jobs[2].command("dose.on").data == {"with": "pump-2"}


@pytest.mark.parametrize("value", [7, "", [], {"a": 1}, ["pump", None], "p" * 300])
def test_a_worked_out_name_that_is_none_aborts_the_job(plant, value):
    job = plant.start("A", dosing("${which}") | {"variables": {"which": value}})
    assert (job.outcome, job.sent) == ("chart_error", [])
    assert 'action "claim" of step "Dose" cannot start' in job.reason


def test_a_latched_acquire_cannot_be_advanced_past(plant):
    data = recipe(
        "Wait Dose", "Wait>Dose", actions=[acquire("Wait", qualifier="S"), switch("dose", "Dose")]
    )
    _, second = plant.start("A"), plant.start("B", data)
    assert "would then run without owning it" in refusal(second.feed(Advance(reason="go"))).message
    assert second.sent == []
