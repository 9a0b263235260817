"""What a role's log says of a guard."""

import logging

import pytest

from engine.logbook import log_notes
from tests.support.core import Job, recipe, switch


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
