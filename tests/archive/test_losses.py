"""Taking over, and Redis or the archive losing what it had."""

import json
from pathlib import Path

import pytest

from bridges.archiver import takeover
from bridges.archiver.writer import StartAfresh
from store import keys
from store.archive import location, tables
from store.archive.location import ArchiveError
from store.jobs.runs import save_order
from store.monitoring import presence
from store.monitoring.overview import read_run
from store.redis.scanning import key_endings
from tests.archive.conftest import ON_SQLITE
from tests.formats.dumps import Dump


def test_the_first_start_takes_over_what_the_release_left(rig_with):
    rig = rig_with()
    Dump(Path(__file__).parents[1] / "formats/format-1.tsv").restore(rig.redis)
    rig.register().copy()
    runs = key_endings(rig.redis, keys.run(""))
    assert sorted(rig.column("SELECT run_id FROM jobs")) == runs and len(runs) > 10
    orders = dict(rig.sql("SELECT run_id, sent FROM archive_orders"))
    for run_id in runs:
        rig.assert_complete(run_id)
        assert rig.run(run_id) == read_run(rig.db, run_id)
        assert orders.get(run_id, "").encode() == (rig.redis.hget(keys.run(run_id), "order") or b"")
    assert not rig.sql("SELECT * FROM archive_set_aside")


def test_jobs_go_on_during_a_takeover_that_is_cut_short(rig_with, monkeypatch):
    monkeypatch.setattr(takeover, "_RUNS_AT_ONCE", 1)
    rig = rig_with()
    jobs = [rig.start(name) for name in "ABC"]
    for job in jobs:
        rig.send(job, [1])
        rig.engine.transact(lambda unit, job=job: save_order(unit, job.id, {}))
    rig.register()
    for value in 2, 3:
        for job in jobs:
            rig.send(job, [value])
            job.call("Pause").call("Resume")
        next(takeover.take_over(rig.writer))
        assert not rig.writer.has_taken_over()
    rig.register().copy()
    for job in jobs:
        rig.assert_complete(job.id)
        assert rig.readings(job.id) == [1, 2, 3]
    assert len(rig.sql("SELECT * FROM archive_orders")) == 3
    assert not rig.sql("SELECT * FROM archive_rewinds")


@ON_SQLITE
def test_readings_that_are_taken_over_thinned_have_a_gap_and_damage_stops_nothing(rig_with):
    rig = rig_with()
    job, damaged = rig.start(), rig.start("damaged")
    rig.send(job, [n / 100 for n in range(1_000)])
    rig.redis.hset(keys.run(damaged.id), "record", "[2,{")
    rig.register().copy()
    assert rig.column("SELECT run_id FROM reading_gaps") == [job.id]
    assert rig.readings(job.id)[-1] == 9.99
    assert rig.notes(damaged.id) == rig.notes_in_redis(damaged.id)
    assert rig.column("SELECT run_id FROM archive_set_aside") == [damaged.id]


def test_when_redis_goes_back_both_histories_are_kept(rig):
    job = rig.start()
    rig.send(job, [20])
    go_back, common = rig.snapshot(), job.run.notes
    rig.send(job, [85])
    lost = job.work().run
    lost_notes = rig.copy().notes(job.id)
    for times in 1, 2:
        go_back()
        assert rig.copy().run(job.id).outcome == ("completed", "aborted")[times - 1]
        job.call("Pause" if times == 2 else "Abort")
        rig.copy()
        standing = rig.sql("SELECT number, kind FROM journal WHERE NOT superseded ORDER BY number")
        assert standing == [(each["number"], each["kind"]) for each in rig.notes_in_redis(job.id)]
        assert rig.run(job.id) == job.run
    assert rig.notes(job.id)[: lost.notes] == lost_notes
    assert rig.sql("SELECT state, outcome FROM jobs") == [("suspended", None)]
    assert rig.column("SELECT first_note FROM archive_rewinds") == [common + 1] * 2
    assert rig.readings(job.id) == [20, 85]
    assert len(rig.sql("SELECT * FROM materials")) == 1
    assert len(rig.sql("SELECT * FROM archive_visits WHERE number = 1")) == 1


def test_an_empty_new_redis_gets_the_registration_and_the_past_stays(rig):
    old = rig.finish()
    notes = rig.copy().notes(old.id)
    rig.redis.flushall()
    meanwhile = rig.finish()
    with pytest.raises(StartAfresh):
        rig.copy()
    rig.register().copy().assert_complete(meanwhile.id)
    assert rig.notes(old.id) == notes
    assert rig.column("SELECT job_id FROM jobs") == ["J", "J"]


def test_an_archive_that_is_restored_from_a_backup_takes_over_again(rig):
    with rig.archive.reading() as connection:
        backup = connection.execute(tables.archive.select()).one()._asdict()
    job = rig.finish()
    rig.copy()
    with rig.archive.writing() as connection:
        for table in tables.OF_A_RUN:
            connection.execute(table.delete())
        connection.execute(tables.archive.update().values(backup))
    later = rig.finish("later")
    with pytest.raises(StartAfresh, match="has lost"):
        rig.register().copy()
    rig.register().copy()
    rig.assert_complete(job.id), rig.assert_complete(later.id)


def test_an_archive_that_is_emptied_is_made_again_and_what_waits_is_not_lost(rig):
    job = rig.finish()
    rig.copy()
    later = rig.finish("later")
    if file := location.file_of(rig.settings.archive):
        file.unlink()
    else:
        with rig.archive.writing() as connection:
            connection.exec_driver_sql("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
    waiting = rig.lag.journal
    with pytest.raises(ArchiveError):
        rig.copy()
    assert rig.lag.journal == waiting
    rig.register().copy()
    rig.assert_complete(job.id), rig.assert_complete(later.id)


@ON_SQLITE
def test_another_archive_takes_nothing_until_it_is_attached(rig, rig_with, tmp_path):
    job = rig.finish()
    other = rig_with(location.default_url(tmp_path / "other #1?"))
    with pytest.raises(ArchiveError, match=r"another archive.*stepchord archive attach"):
        other.register()
    assert "other" in other.shell("archive", "attach")
    with pytest.raises(StartAfresh):
        rig.copy()
    other.register().copy().assert_complete(job.id)
    assert not rig.sql("SELECT * FROM jobs")


@ON_SQLITE
def test_an_archive_may_move_but_a_copy_does_not_rob_the_working_one(rig, rig_with, tmp_path):
    rig.close()
    moved = rig_with(location.default_url(tmp_path / "moved"))
    (tmp_path / "moved").mkdir()
    (tmp_path / "archive.sqlite").rename(tmp_path / "moved/archive.sqlite")
    presence.announce(rig.redis, working := presence.Presence("archiver"))
    with pytest.raises(ArchiveError, match="is copying to"):
        moved.register()
    presence.withdraw(rig.redis, working)
    assert moved.register().writer.has_taken_over()
    assert "moved" in json.loads(rig.redis.get(keys.ARCHIVE))[1]["place"]
