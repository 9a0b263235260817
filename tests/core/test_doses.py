"""A dose has its whole time, when a pause or the equipment's hold falls at an awkward moment."""

import pytest

from graph.job.inputs import Commission, EquipmentHold
from tests.support.core import Job, push, recipe


def dosing(**more):
    """The manual's recipe: the step is left when the dose's time is up."""
    keys = {"duration_seconds": 10, "stop_type": "close", "timeout_seconds": 5, **more}
    return recipe(
        "Dose Done", "Dose>Done if Dose.T >= 10", actions=[push("open", "Dose", "L", **keys)]
    )


@pytest.mark.parametrize("refused", [False, True])
def test_a_dose_that_is_sent_anew_at_resume_is_not_cut_short_by_its_step(refused):
    job = Job(dosing(while_paused="stop"))
    job.at(3).call("Pause")
    if refused:
        job.reply("open", error="no air")
    job.reply("close")
    job.at(100).call("Resume")
    job.reply("open")
    assert job.at(200).timeline == [(0, "open"), (3, "close"), (100, "open"), (110, "close")]


@pytest.mark.parametrize(("off_seconds", "rest"), [(0.5, 4), (3, 6), (60, 10)])
def test_a_hold_that_arrives_in_a_pause_gives_back_the_time_lost_before_it(off_seconds, rest):
    job = Job(dosing(while_paused="stop"), answering=True)
    job.at(6).call("Pause")
    job.at(7).feed(EquipmentHold("emergency stop", off_seconds=off_seconds))
    job.at(100).call("Resume")
    assert job.at(200).timeline[2:] == [(100, "open"), (100 + rest, "close")]


@pytest.mark.parametrize("seconds", [1, 3_600])
def test_a_dose_takes_over_a_paused_output_however_long_the_pause_before_its_step(seconds):
    keys = {"stop_type": "close", "pause_type": "idle", "resume_type": "go"}
    actions = [push("open", "Fill", **keys), push("open", "Dose", "L", duration_seconds=10, **keys)]
    data = recipe("Fill Dose Done", "Fill>Dose if full", "Dose>Done if drained", actions=actions)
    job = Job(data, answering=True)
    job.feed(Commission(breakpoints=("Dose",)))
    job.signal(full=True)
    job.at(seconds).call("Resume")
    assert job.at(seconds + 20).timeline[1:] == [
        (0, "idle"),
        (seconds, "go"),
        (seconds, "open"),
        (seconds + 10, "close"),
    ]
