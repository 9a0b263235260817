"""Copying what waits in Redis: a batch is committed in the archive, and only then removed.

A crash in between has the batch copied again, which changes nothing.
"""

from contextlib import suppress
from typing import Any

from sqlalchemy import Connection

from bridges.archiver.writer import StartAfresh, Writer
from engine.log_limits import rate_limited_logger
from graph.clock import timestamp
from graph.job.run import Run
from store import keys
from store.archive import backlog
from store.archive.backlog import LATE_MS, Batch, Waiting
from store.archive.feed import values_in
from store.archive.job_rows import Outline
from store.archive.reading_rows import fill_in, record_gap
from store.archive.registration import Registration
from store.archive.writing import pruned_among
from store.jobs.runs import load_run
from store.jobs.series import Series, read_series
from store.jobs.stored_notes import StoredNote
from store.redis.database import Database
from store.redis.format import Damaged, load
from store.redis.transaction import Transaction

log = rate_limited_logger(__name__)


def copy_next(writer: Writer) -> Batch:
    """Copy the oldest entries that wait, if any do, and return them."""
    db = writer.db
    batch = backlog.read(db.redis)
    _require_registered(writer.registration, batch.registration)
    writer.expect(batch.batches)
    if batch.journal or batch.readings:
        writer.write([*batch.journal, *_present_records(db, batch.journal), *batch.readings])
        if lost := batch.lost:
            log.warning("readings overflowed until %s, so they are thinned", timestamp(lost[1]))
            with writer.transaction() as connection:
                _fill_gaps(db, connection, *lost)
        backlog.remove(db, batch, writer.batches)
    return batch


def run_in_redis(db: Database, run_id: str) -> Run | None:
    with suppress(Damaged):
        return load_run(Transaction(db), run_id)
    return None


def _require_registered(ours: Registration, stored: bytes) -> None:
    with suppress(Damaged):
        found = load(stored, Registration)
        if (found.token, found.place) == (ours.token, ours.place):
            return
    raise StartAfresh("Redis no longer has this archive's registration")


def _present_records(db: Database, entries: list[Waiting]) -> list[Waiting]:
    """The records that no entry brings, of the runs whose last notes are among these entries."""
    latest = {each.run_id: each for each in entries}
    wanted = [each for each in latest.values() if each.fields.get("notes")]
    pipeline = db.redis.pipeline(transaction=False)
    for each in wanted:
        pipeline.hget(keys.run(each.run_id), "record")
    records: list[Any] = pipeline.execute()
    found = []
    for each, record in zip(wanted, records, strict=True):
        with suppress(Damaged):
            last = load(values_in(each.fields["notes"])[-1], StoredNote)
            if record and load(record, Outline).notes == last.number:
                found.append(Waiting(each.id, {"run": each.fields["run"], "record": record}))
    return found


def _fill_gaps(db: Database, connection: Connection, since: int, until: int) -> None:
    """Put each run's thinned series in the place of readings that were dropped, and say so."""
    sampled = backlog.sampled_since(db.redis, since - LATE_MS)
    for run_id in sampled.keys() - pruned_among(connection, sampled):
        run = run_in_redis(db, run_id)
        series = read_series(db, run) if run else Series([])
        filled = fill_in(connection, run_id, series, since - LATE_MS, until)
        first, last = max(since, (run and run.started) or 0), min(until, sampled[run_id])
        if filled or first < last:
            record_gap(connection, run_id, min(first, filled[0].at) if filled else first, last)
