"""Pruning, detaching, and what the doctor and the metrics say."""

from pathlib import Path

import pytest

from graph.clock import timestamp
from graph.job.inputs import Signal
from stepchord.doctor.archive import check_archive
from stepchord.flower.metrics import PlantCollector
from store import keys
from store.archive import pruning
from store.archive.registration import find_archive, register
from store.monitoring import presence
from store.monitoring.presence import Presence
from tests.archive.conftest import ON_SQLITE
from tests.support.core import recipe, switch
from tests.support.waiting import until

VALVE = recipe("A B", "A>B if full", actions=[switch("valve", "A")])


def test_prune_deletes_whole_finished_jobs_and_they_stay_deleted(rig, monkeypatch):
    monkeypatch.setattr(pruning, "_JOBS_AT_ONCE", 1)
    running, old, older = rig.start("running"), rig.finish("old"), rig.finish("older")
    stopping = rig.floor.submit(VALVE, job_id="stopping").reply().call("Abort")
    before = stopping.run.ended + 1
    until(lambda: rig.db.clock.now().wall > before)
    rig.finish("new")
    whole = rig.copy().everything()
    words = "archive", "prune", "--before", timestamp(before)
    assert "would delete 2 jobs" in rig.shell(*words, "--dry-run")
    assert rig.everything() == whole
    assert "deleted 2 jobs" in rig.shell(*words)
    gone = old.id, older.id
    left = {name: [row for row in rows if row.run_id not in gone] for name, rows in whole.items()}
    assert rig.everything() == left != whole
    assert rig.column("SELECT job_id FROM jobs ORDER BY job_id") == ["new", "running", "stopping"]
    old.call("Clear")
    assert rig.copy().everything() == left
    running.feed(Signal({"celsius": 90}))
    rig.copy().assert_complete(running.id)


@ON_SQLITE
@pytest.mark.parametrize("date", ["last year", "2026-13-01", "0001-01-01T00:00+14:00"])
def test_prune_needs_a_date(rig_with, date):
    assert "must be a date" in rig_with().shell("archive", "prune", "--before", date, status=2)


@ON_SQLITE
def test_detach_leaves_redis_as_it_was_and_drops_nothing_unasked(rig):
    job = rig.finish()
    presence.announce(rig.redis, archiver := Presence("archiver"))
    assert "stop it first" in rig.shell("archive", "detach", status=1)
    presence.withdraw(rig.redis, archiver)
    assert "--force" in rig.shell("archive", "detach", status=1)
    assert "entries dropped" in rig.shell("archive", "detach", "--force")
    later = rig.finish("later")
    assert not list(rig.redis.scan_iter(f"{keys.ARCHIVE}*"))
    assert not rig.redis.sismember(keys.chart_users(job.run.order.master.chart.digest), "archive")
    assert "no archive has registered" in rig.shell("archive", "detach")
    rig.register().copy().assert_complete(later.id)
    assert "keeps nothing more" in rig.shell("archive", "detach")


@ON_SQLITE
def test_the_doctor_and_the_metrics_show_the_lag(rig_with):
    rig = rig_with()

    def doctor():
        return [
            f"{each.level}: {each.text}" for each in check_archive(rig.db, rig.settings, rig.lag)
        ]

    def metrics():
        samples = (each for family in PlantCollector(rig.db).collect() for each in family.samples)
        prefix = "stepchord_archive_"
        return {s.name.removeprefix(prefix): s.value for s in samples if s.name.startswith(prefix)}

    assert doctor()[0].startswith("problem: No archive has registered") and not metrics()
    rig.register()
    long_ago = rig.db.clock.now().wall - 3_600_000
    rig.redis.xadd(keys.ARCHIVE_JOURNAL, {"run": "x", "notes": "?"}, f"{long_ago}-0")
    assert doctor()[0].startswith("problem: No archiver runs") and " 3600." in doctor()[0]
    assert 3600 <= metrics()["lag_seconds"] < 3660
    assert metrics()["waiting_entries"] == 1 and metrics()["waiting_bytes"]
    presence.announce(rig.redis, Presence("archiver", waits_for=presence.START))
    assert doctor()[0].startswith("problem: The archiver cannot work")
    presence.announce(rig.redis, Presence("archiver"))
    assert doctor()[0].startswith("warning: ")
    rig.copy()
    caught_up, set_aside = doctor()
    assert caught_up == f"ok: {rig.archive.place} is 0.0 s behind"
    assert set_aside.startswith("warning: Entries that could not be read")
    assert metrics()["lag_seconds"] == metrics()["waiting_entries"] == 0


@ON_SQLITE
def test_without_the_setting_only_a_file_is_found(rig, tmp_path):
    assert find_archive(rig.redis, "", Path("elsewhere")).place == rig.archive.place
    register(rig.db, "other", "postgresql://127.0.0.1:1/other", 10)
    assert find_archive(rig.redis, "", tmp_path) is None
    rig.redis.flushall()
    assert find_archive(rig.redis, "", tmp_path).place == rig.archive.place
    assert find_archive(rig.redis, "", Path("elsewhere")) is None
