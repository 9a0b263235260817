"""What a reader can learn from the entries that still wait in Redis for the archive.

While the archiver is away, these may be the only copy of a journal's start, or of a whole run.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from graph.job.notes import JournalEntry
from graph.job.run import Run
from store import keys
from store.archive.feed import values_in
from store.archive.registration import BATCHES
from store.jobs.stored_notes import load_entry
from store.redis.database import Database
from store.redis.format import Damaged, load

_COMMIT_MS = 60_000
"""A run's times are read before its commit, and so before its entry's. This is ample for that."""
_ENTRIES_AT_ONCE = 500


class Past(NamedTuple):
    journal: list[JournalEntry]
    order: dict[str, Any] | None


def since(db: Database) -> int:
    """A wall time such that nothing which happened before it still waits."""
    now = db.clock.now().wall
    oldest: Any = db.redis.xrange(keys.ARCHIVE_JOURNAL, count=1)
    return min([now, *(int(id.partition(b"-")[0]) for id, _ in oldest)]) - _COMMIT_MS


def batches_taken(db: Database) -> int:
    """An archive that has written fewer batches than this was restored from a backup."""
    count: Any = db.redis.hget(keys.ARCHIVE_PROGRESS, BATCHES)
    return int(count or 0)


def expired_runs(db: Database) -> dict[str, Run]:
    """The runs that have been gone for so long that their own keys have expired."""
    found = {}
    for fields in _entries(db, str(max(1, db.clock.now().wall - db.record_ttl_ms + 1_000))):
        with suppress(Damaged):
            if b"record" in fields and (run := load(fields[b"record"], Run, db.chart)).forgettable:
                found[run.id] = run
    return found


def past_of(db: Database, run_id: str) -> Past:
    """A run's notes and order among the entries. This reads them all."""
    journal, order = [], None
    for fields in _entries(db, "+"):
        if fields.get(b"run") == run_id.encode():
            with suppress(Damaged):
                journal += [load_entry(each) for each in values_in(fields.get(b"notes", b""))]
                order = load(fields[b"order"], dict[str, Any]) if b"order" in fields else order
    return Past(journal, order)


def _entries(db: Database, last: str) -> Iterator[dict[bytes, bytes]]:
    first = b"-"
    while True:
        page: Any = db.redis.xrange(keys.ARCHIVE_JOURNAL, first, last, _ENTRIES_AT_ONCE)
        yield from (fields for _, fields in page)
        if len(page) < _ENTRIES_AT_ONCE:
            return
        first = b"(" + page[-1][0]
