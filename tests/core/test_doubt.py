"""After a gap in our heartbeat, the equipment may have been off, and its hold may be unread."""

import pytest

from graph.job.effects import Command
from graph.job.inputs import EquipmentHold, Tick
from tests.support.core import Job, parallel, push, recipe, switch

SOAK = recipe("A B C", "A>B if A.T >= 10", "B>C if done", actions=[switch("heater", "A")])
DOSE = recipe("A B", "A>B if done", actions=[switch("pump", "A", "L", duration_seconds=10)])


def in_doubt(chart, since=4, until=20, **options):
    """The sweeper ticks the job as usual, while nothing is heard of the equipment."""
    job = Job(chart, **{"answering": True} | options).at(since)
    job.doubted_since = since * 1000
    for second in range(since + 1, until + 1):
        job.time = second * 1000
        job.feed(Tick())
    return job


def certain_again(job):
    job.doubted_since = None
    return job.at(job.time / 1000)


@pytest.mark.parametrize("condition", ["A.T >= 10", "TON(TRUE, 10)", "job.t > 9 AND NOT A.T < 3"])
def test_no_transition_fires_on_time_alone(condition):
    job = in_doubt(recipe("A B", f"A>B if {condition}"))
    assert (job.active, job.run.agenda.in_doubt) == (["A"], True)
    assert certain_again(job).outcome == "completed"


def test_a_hold_from_the_backlog_gives_the_soak_its_time_back():
    job = in_doubt(SOAK)
    job.feed(EquipmentHold("no heartbeat", off_seconds=13))
    certain_again(job).at(30).call("Resume")
    assert job.at(60).timeline == [(0, "heater.on"), (30, "heater.on"), (33, "heater.off")]


def test_nor_does_a_reply_from_the_backlog_let_it_fire():
    job = in_doubt(SOAK, answering=False)
    job.reply("heater.on")
    assert job.sent == ["heater.on"]
    assert certain_again(job).sent == ["heater.on", "heater.off"]


def test_a_reading_still_fires_one_and_so_does_time_that_was_up_before():
    job = in_doubt(recipe("A B", "A>B if A.T >= 3 AND full"))
    job.signal(full=True)
    assert job.outcome == "completed"


def test_a_doubt_changes_when_a_step_is_left_and_not_the_way_out():
    job = in_doubt(recipe("A Late Full", "A>Late if A.T > 10", "A>Full if full"))
    job.signal(full=True)
    assert certain_again(job).started == ["A", "Late"]


def test_an_edge_is_not_used_up_by_waiting():
    job = in_doubt(recipe("A B", "A>B if RISING(button) AND A.T > 10"))
    job.signal(button=True), job.signal(button=False)
    assert (job.state, certain_again(job).state) == ("running", "ended")


def test_nor_are_legs_cancelled_on_time_alone():
    branch = parallel("P", "L L2", "R", cancel_condition="P.T > 10")
    job = in_doubt(recipe("I L L2 R Z", "I>P", "L>L2 if never", "P>Z", branches=[branch]))
    assert (job.state, certain_again(job).state) == ("running", "ended")


def test_a_dose_is_stopped_on_time_and_only_once():
    job = certain_again(in_doubt(DOSE))
    job.call("Pause"), job.call("Resume"), job.signal(done=True)
    assert (job.timeline, job.outcome) == ([(0, "pump.on"), (10, "pump.off")], "completed")


def test_a_dose_that_the_equipment_cut_short_gets_its_rest():
    job = in_doubt(DOSE)
    job.feed(EquipmentHold("no heartbeat", off_seconds=13))
    certain_again(job).at(30).call("Resume")
    assert job.at(60).timeline[1:] == [(10, "pump.off"), (30, "pump.on"), (33, "pump.off")]


def test_a_dose_that_was_over_before_the_equipment_switched_off_gets_no_more():
    job = in_doubt(DOSE)
    job.feed(EquipmentHold("no heartbeat", off_seconds=9))
    certain_again(job).call("Resume")
    assert job.at(60).sent == ["pump.on", "pump.off"]


def test_neither_a_resume_nor_a_repeat_starts_a_spent_dose_again():
    pump = switch("pump", "A", "L", duration_seconds=10, every_seconds=6, while_paused="stop")
    job = in_doubt(recipe("A B", "A>B if done", actions=[pump]))
    job.call("Pause"), job.call("Resume")
    assert certain_again(job).at(60).sent == ["pump.on", "pump.on", "pump.off"]


def links(job):
    """Each command's type and purpose, and the place of its start among the commands."""
    ids = [each.id for each in job.of(Command)]
    return [(each.type, each.purpose, ids.index(each.start)) for each in job.of(Command)]


def test_each_command_says_what_it_is_for_and_which_start_it_belongs_to():
    cip = switch("cip", "A", pause_type="cip.hold", resume_type="cip.restart")
    fan = switch("fan", "A", while_paused="stop", every_seconds=5)
    chart = recipe("A B", "A>B if done", actions=[cip, fan, push("horn", "B")])
    job = Job(chart, answering=True).at(6)
    job.call("Pause"), job.call("Resume"), job.signal(done=True)
    assert links(job) == [
        *(("cip.on", "start", 0), ("fan.on", "start", 1), ("fan.on", "start", 1)),
        *(("fan.off", "stop", 1), ("cip.hold", "pause", 0)),
        *(("cip.restart", "resume", 0), ("fan.on", "resume", 1)),
        *(("fan.off", "stop", 1), ("cip.off", "stop", 0), ("horn", "start", 9)),
    ]


def test_a_retry_is_a_new_start():
    job = Job(recipe("A B", "A>B", actions=[switch("pump", "A", retries=1)]))
    job.reply("pump.on", error="busy"), job.reply("pump.on"), job.reply("pump.off", error="busy")
    assert links(job)[:3] == [
        ("pump.on", "start", 0),
        ("pump.on", "start", 1),
        ("pump.off", "stop", 1),
    ]
