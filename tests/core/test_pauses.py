"""What the equipment gets in a pause, after its own hold, and at Resume."""

import pytest

from graph.job.inputs import EquipmentHold, Event, SingleStep, Skip
from graph.status import held_actions
from tests.support.core import Job, action, assign, pull, push, recipe, refusal, switch

STOP = {"while_paused": "stop"}


def one_step(*actions, until="never", answering=True, **more):
    return Job(recipe("A B", f"A>B if {until}", actions=actions, **more), answering=answering)


def skip_held(job):
    ((_, attempt),) = held_actions(job.run)
    return job.feed(Skip(attempt.id))


@pytest.mark.parametrize("qualifier", ["L", "SL"])
@pytest.mark.parametrize("pause", [180, 10_000])
def test_a_dose_gets_its_whole_time_however_long_the_pause(qualifier, pause):
    job = one_step(switch("valve", "A", qualifier, duration_seconds=1800, **STOP))
    job.at(600).call("Pause"), job.at(600 + pause).call("Resume")
    times = [0, 600, 600 + pause, 1800 + pause]
    assert job.at(20_000).timeline == list(zip(times, ["valve.on", "valve.off"] * 2, strict=True))


def test_the_order_of_outputs_hooks_and_the_clock():
    job = one_step(
        switch("valve", "A", **STOP),
        switch("lamp", "A"),
        switch("pump", "A", **STOP),
        until="A.T >= 10",
        on_pause=[push("unlock")],
        on_resume=[push("lock")],
    )
    job.answering = False
    job.at(4).call("Pause"), job.call("Resume"), job.reply("lock"), job.reply("pump.off")
    assert job.sent[3:] == ["pump.off", "valve.off", "unlock", "lock"]
    job.at(5).reply("valve.off"), job.reply("valve.on"), job.at(20).reply("pump.on")
    assert job.at(30).timeline[7:10] == [(5, "valve.on"), (5, "pump.on"), (26, "pump.off")]


def test_an_output_that_was_stopped_for_a_pause_is_not_stopped_twice():
    job = one_step(switch("pump", "A", **STOP))
    job.call("Pause"), job.call("Stop")
    assert (job.sent, job.outcome) == (["pump.on", "pump.off"], "stopped")


def phase():
    cip = switch("cip", "A", pause_type="cip.hold", resume_type="cip.restart", timeout_seconds=60)
    job = one_step(cip, until="always", answering=False)
    job.at(10).call("Pause")
    return job


def test_equipment_that_holds_by_itself_answers_its_start_after_the_pause():
    job = phase()
    job.reply("cip.hold"), job.at(500).call("Resume"), job.reply("cip.restart")
    job.at(540).reply("cip.on")
    assert job.sent == ["cip.on", "cip.hold", "cip.restart", "cip.off"]


@pytest.mark.parametrize("end", ["Stop", "Abort"])
def test_it_is_still_stopped_if_the_job_ends_in_the_pause(end):
    job = phase()
    job.reply("cip.hold"), job.call(end)
    assert job.sent == ["cip.on", "cip.hold", "cip.off"]


def test_a_pause_command_that_fails_aborts_the_job_and_stops_the_output():
    job = phase()
    job.reply("cip.hold", "not now")
    assert (job.sent[-1], job.outcome) == ("cip.off", "equipment_error")
    assert job.reason.startswith('the pause command of action "cip"')


@pytest.mark.parametrize(("error", "closes_at"), [("", 29), ("cancelled", 30), (None, 30)])
def test_a_dose_whose_start_was_unanswered_counts_only_if_it_is_confirmed(error, closes_at):
    job = one_step(switch("valve", "A", "L", duration_seconds=10, **STOP), answering=False)
    job.at(1).call("Pause")
    if error is not None:
        job.reply("valve.on", error)
    job.reply("valve.off"), job.at(20).call("Resume"), job.reply("valve.on")
    assert job.at(31).timeline[2:] == [(20, "valve.on"), (closes_at, "valve.off")]


def test_a_restart_that_fails_holds_the_job_and_costs_the_dose_nothing():
    job = one_step(switch("valve", "A", "L", duration_seconds=10, on_error="hold", **STOP))
    job.at(4).call("Pause")
    job.answering = False
    job.at(20).call("Resume"), job.at(23).reply("valve.on", "no air"), job.reply("valve.off")
    assert job.state == "held"
    job.at(50).call("Resume"), job.reply("valve.on")
    assert job.at(60).timeline[-2:] == [(50, "valve.on"), (56, "valve.off")]


def test_a_start_that_was_skipped_is_not_sent_again():
    job = one_step(switch("pump", "A", on_error="hold", **STOP), answering=False)
    job.reply("pump.on", "tripped"), job.reply("pump.off"), skip_held(job)
    assert (job.sent, job.state) == (["pump.on", "pump.off"], "running")


def test_a_flag_can_be_false_in_a_pause():
    job = one_step(action("flag", "busy", "A", **STOP))
    job.call("Pause")
    assert job.variables["busy"] is False
    job.call("Resume")
    assert job.variables["busy"] is True


def test_after_the_equipments_hold_outputs_go_on_again_and_get_the_lost_time():
    dose = switch("valve", "A", "L", duration_seconds=30)
    job = one_step(dose, push("tare", "A"), switch("stir", "A"), until="A.T >= 40")
    job.at(20).feed(EquipmentHold("light curtain", off_seconds=8))
    assert (job.state, job.run.interruption) == ("held", "light curtain")
    job.at(100).call("Resume")
    after = [(100, "valve.on"), (100, "stir.on"), (118, "valve.off"), (128, "stir.off")]
    assert job.at(200).timeline[3:] == after


def test_a_hold_with_the_outputs_on_sends_nothing():
    job = one_step(switch("stir", "A"))
    job.feed(EquipmentHold("phase held", outputs_off=False)), job.call("Resume")
    assert job.sent == ["stir.on"]


def test_a_paused_job_is_held_too_and_its_clock_loses_only_what_it_ran():
    job = one_step(switch("stir", "A"), until="A.T >= 40")
    job.at(20).call("Pause"), job.at(50).feed(EquipmentHold("stop button", off_seconds=35))
    assert job.state == "held"
    job.at(100).call("Resume")
    assert job.at(200).timeline[1:] == [(100, "stir.on"), (125, "stir.off")]


def test_what_the_equipment_switched_off_is_still_stopped_at_the_end():
    job = one_step(switch("stir", "A"))
    job.feed(EquipmentHold("stop button")), job.call("Abort")
    assert job.sent == ["stir.on", "stir.off"]
    assert refusal(job.feed(EquipmentHold("again"))).kind == "late"


def labelling(condition):
    label = push("label", "Label", parameters={"serial": "${serial}"})
    actions = [pull("part", "Wait"), label, assign("Label", n="${n + 1}")]
    ways = f"Wait>Label if {condition}", "Label>Done if n >= 3", "Label>Wait if Label.T >= 4"
    return Job(
        recipe("Wait Label Done", *ways, actions=actions, variables={"n": 0}), answering=True
    )


@pytest.mark.parametrize("condition", ["always", "serial <> ''", "Wait.T >= 1"])
@pytest.mark.parametrize("addressed", [True, False])
def test_parts_that_come_in_a_pause_are_all_served(condition, addressed):
    job = labelling(condition)
    job.call("Pause")
    for serial in "ABC":
        job.feed(Event("part", {"serial": serial}, addressed=addressed, sole_job=True))
    job.at(600).call("Resume")
    assert [each["data"] for each in job.at(700).notes("action") if each["action"] == "label"] == [
        {"serial": serial} for serial in "ABC"
    ]


def test_so_are_those_that_come_while_a_later_step_is_paused():
    job = labelling("always")
    job.event("part", serial="A"), job.call("Pause")
    for serial in "BC":
        job.feed(Event("part", {"serial": serial}, addressed=False, sole_job=True))
    job.at(600).call("Resume")
    assert job.at(700).outcome == "completed"


def test_readings_that_a_step_waits_for_go_on_in_a_pause():
    job = one_step(pull("probe", "A"), until="temp >= 80")
    job.event("probe", temp=40), job.call("Pause"), job.event("probe", temp=50)
    assert (job.variables["temp"], job.run.early_events) == (50, ())


def test_a_step_that_still_listens_after_a_pause_uses_up_what_came_in_it():
    job = one_step(pull("probe", "A"), until="A.T >= 600")
    job.event("probe", temp=40), job.call("Pause"), job.event("probe", temp=50)
    job.call("Resume"), job.event("probe", temp=60)
    assert (job.variables["temp"], job.run.early_events) == (60, ())


def test_skipping_a_held_action_does_not_end_a_single_step():
    job = Job(recipe("A B C", "A>B if go", "B>C", actions=[push("b", "B", on_error="hold")]))
    job.call("Pause"), job.signal(go=True), job.feed(SingleStep()), job.feed(SingleStep())
    job.reply("b", "jam"), skip_held(job)
    assert (job.state, job.started) == ("suspended", ["A", "B"])


def test_a_held_action_of_on_resume_can_be_skipped_once():
    job = one_step(on_resume=[push("lock", on_error="hold"), push("horn")], answering=False)
    job.call("Pause"), job.call("Resume"), job.reply("lock", "ajar"), skip_held(job)
    job.reply("horn")
    assert (job.sent, job.state, job.run.frozen_at) == (["lock", "horn", "horn"], "running", None)
    job.call("Pause"), job.call("Resume")
    assert job.sent[3:] == ["lock", "horn"]
