"""Writing what is known of runs into the archive. Writing anything again changes nothing.

That is why an archiver may die at any moment, and why Redis may offer an entry twice.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from sqlalchemy import Connection, select

from store.archive import tables
from store.archive.job_rows import JobRows
from store.archive.journal_rows import JournalRows
from store.archive.statements import add_new, among


@dataclass(frozen=True, slots=True)
class Entry:
    """Some of a run's past. Each part is in the form in which Redis stores it."""

    run_id: str
    number: int
    """Its place among all entries. `number_at` makes one from a time."""
    notes: Sequence[bytes] = ()
    visits: Sequence[bytes] = ()
    record: bytes = b""
    order: bytes = b""
    discarded: bool = False

    @property
    def at(self) -> int:
        return self.number >> _SEQUENCE_BITS


_SEQUENCE_BITS = 20


def number_at(wall: int, sequence: int = 0) -> int:
    """One integer for the two parts of an id of a Redis stream."""
    return (wall << _SEQUENCE_BITS) + sequence


def write_entries(
    connection: Connection, entries: Sequence[Entry], recipe: Callable[[str], bytes | None]
) -> None:
    """Write these entries, oldest first.

    `recipe` gives a stored recipe that the archive lacks. It raises `Damaged` or `NewerFormat` for
    an entry that cannot be read.
    """
    gone = pruned_among(connection, {entry.run_id for entry in entries})
    entries = [entry for entry in entries if entry.run_id not in gone]
    journal = JournalRows(connection, {entry.run_id for entry in entries})
    jobs = JobRows(connection, recipe)
    for entry in entries:
        rewind = journal.add(entry.run_id, entry.notes, entry.visits)
        if entry.record:
            jobs.add(entry.run_id, rewind, entry.record, entry.at)
    journal.write()
    jobs.write()
    for entry in entries:
        if entry.discarded:
            jobs.discard(entry.run_id, entry.at)
    orders = [
        {"run_id": entry.run_id, "entry": entry.number, "sent": entry.order.decode()}
        for entry in entries
        if entry.order
    ]
    add_new(connection, tables.orders, orders)


def pruned_among(connection: Connection, run_ids: Iterable[str]) -> set[str]:
    column = tables.pruned.c.run_id
    return {row.run_id for row in among(connection, select(column), column, run_ids)}
