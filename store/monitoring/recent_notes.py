"""Looking back through a journal for a few kinds of note, without reading it all."""

from collections.abc import Iterator

from graph.job.notes import Note
from graph.job.run import Run
from store import keys
from store.jobs.stored_notes import load_entry
from store.redis.database import Database

_FIRST_PAGE = 50


def backwards(db: Database, run: Run, *kinds: type[Note]) -> Iterator[Note]:
    """A run's notes of these classes, newest first. Each page that is read is twice the last."""
    marks = [f'"{kind.kind}"'.encode() for kind in kinds]
    before, skipped, size = run.notes + 1, 0, _FIRST_PAGE
    while page := db.redis.lrange(keys.journal(run.id), -skipped - size, -skipped - 1):
        for stored in reversed(page):
            if any(mark in stored for mark in marks):
                entry = load_entry(stored)
                if entry.number < before and isinstance(entry.note, kinds):
                    before = entry.number  # A note that is added meanwhile makes pages overlap.
                    yield entry.note
        skipped, size = skipped + size, size * 2
