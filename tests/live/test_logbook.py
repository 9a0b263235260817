"""What a role's log says of values."""

import logging

import pytest

from engine.logbook import log_notes
from graph.job.notes import JournalEntry
from tests.support.core import Job, action, recipe, switch


@pytest.mark.parametrize(
    ("on_trip", "state"), [("hold", "held"), ("stop", "ended"), ("abort", "aborted")]
)
def test_a_guard_is_named_and_its_values_are_not_logged(caplog, on_trip, state):
    guard = {"name": "cool", "condition": "celsius < 95", "on_trip": on_trip}
    chart = recipe("A B", "A>B if done", actions=[switch("heater", "A")], guards=[guard])
    job = Job(chart | {"variables": {"celsius": 20}})
    job.reply("heater.on")
    with caplog.at_level(logging.INFO):
        effects = job.signal(celsius=9731)
        log_notes(job.run, effects)
        if on_trip == "stop":
            effects = job.reply("heater.off")
            log_notes(job.run, effects)
    assert "9731" in (job.reason or job.run.interruption)
    assert 'tripped guard="cool"' in caplog.text
    assert f'state="{state}"' in caplog.text
    assert "9731" not in caplog.text


@pytest.mark.parametrize("value", ["SECRET", 'a "SECRET"; b', -9731])
@pytest.mark.parametrize(
    "chart",
    [
        recipe("A B", "A>B if 'the string ' < code OR code > 5"),
        recipe("A B", "A>B if code"),
        recipe("A", actions=[switch("x", "A", parameters={"a": "${code * 2 + TRUE}"})]),
        recipe("A", actions=[switch("x", "A", timeout_seconds="${code}")]),
        recipe(
            "A",
            actions=[action("recipe", "s", "A", work_master="sub", parameters={"m": "${code}"})],
        ),
    ],
)
def test_of_a_value_that_aborts_a_chart_only_the_type_is_logged(caplog, chart, value):
    sub = recipe("S", parameters=[{"name": "m", "type": "number", "min": 0}])
    job = Job(chart, subs={"sub": sub}, parameters={"code": value})
    with caplog.at_level(logging.INFO):
        log_notes(job.run, job.of(JournalEntry))
    assert job.outcome == "chart_error" and "cannot" in caplog.text
    assert "SECRET" not in caplog.text and "9731" not in caplog.text


def test_the_log_has_the_type_and_the_job_the_value(caplog):
    job = Job(recipe("A B", "A>B if code > 5"), parameters={"code": "SECRET"})
    with caplog.at_level(logging.INFO):
        log_notes(job.run, job.of(JournalEntry))
    assert 'cannot compare the string "SECRET"' in job.reason
    assert "cannot compare a string > a number" in caplog.text
