"""Beat sends every entry of `beat_schedule`, on a clock that a change of date does not move."""

import json
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest
from celery.schedules import crontab

from engine.celery import names
from engine.celery.factory import make_app
from engine.settings import Settings
from store.redis.connection import connect
from tasks import beat


@pytest.fixture
def rig(own_redis, monkeypatch):
    """`run(seconds)` ticks as beat would, in virtual time, and returns the tasks that were sent."""
    monkeypatch.setenv("STEPCHORD_REDIS_URL", own_redis.url)
    app, redis = make_app(Settings.from_environment()), connect(own_redis.url)
    rig = SimpleNamespace(app=app, steady=0, date=datetime(2030, 1, 1, 5, 59, 59, tzinfo=UTC))
    monkeypatch.setattr(beat, "time", SimpleNamespace(monotonic=lambda: rig.steady))
    monkeypatch.setattr(app, "now", lambda: rig.date + timedelta(seconds=rig.steady))

    def start(**entries):
        app.conf.beat_schedule = {name: {"task": name, **e} for name, e in entries.items()}
        rig.scheduler = beat.SweepScheduler(app)

    def run(seconds):
        sent, end = [], rig.steady + seconds
        while rig.steady < end:
            rig.steady += rig.scheduler.tick()
            for queue in names.SWEEP_QUEUE, names.IDLE_QUEUE:
                sent += [json.loads(m)["headers"]["task"] for m in redis.rpop(queue, 9) or ()]
        return sent

    rig.start, rig.run = start, run
    yield rig
    make_app(Settings())  # So that no later commit of this process has a test's routes.


def test_the_sweep_is_an_entry_that_no_date_or_route_can_stop(rig):
    assert rig.app.conf.beat_schedule[names.SWEEP]["task"] == names.SWEEP
    rig.app.conf.task_routes = {"*": {"queue": "elsewhere"}}
    rig.scheduler = beat.SweepScheduler(rig.app)
    for days in 0, -400, 800:
        rig.date += timedelta(days=days)
        assert rig.run(1) == [names.SWEEP] * 4


def test_other_entries_run_too_and_a_faulty_one_stops_none(rig, caplog):
    rig.start(
        faulty={"schedule": 0.1, "args": [object()]},
        often={"schedule": 1},
        at_six={"schedule": crontab(hour=6, minute=0)},
    )
    sent = rig.run(3.1)
    assert [sent.count(name) for name in (names.SWEEP, "often", "at_six")] == [13, 3, 1]
    assert "'faulty' of beat_schedule is not sent" in caplog.text


def test_what_fell_due_in_an_outage_is_sent_once_after_it(rig, own_redis):
    rig.start(often={"schedule": 1}, at_six={"schedule": crontab(hour=6, minute=0)})
    rig.run(0.5)
    own_redis.stop()
    for _ in range(3):
        rig.steady += 1
        assert rig.scheduler.tick() == 0.25
    own_redis.start()
    assert sorted(rig.run(0.25)) == ["at_six", "often", names.SWEEP]
    assert rig.run(1).count("often") == 1
