"""The rows of runs' journals, with their visits and materials.

A note is known by its number. If the archive has that number with the same content, the note is a
repeat. If it has it with other content, Redis has gone back in time, and a new rewind begins.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from sqlalchemy import Connection, func, select

from graph.job.effects import StepRecord
from graph.job.notes import MaterialRecorded
from store.archive import tables
from store.archive.cells import as_json, as_number, plain, term
from store.archive.statements import add_new, among, append
from store.jobs.stored_notes import StoredNote, load_entry
from store.redis.format import load


class _Note(NamedTuple):
    """A row of `tables.journal`."""

    run_id: str
    number: int
    rewind: int
    at: int
    kind: str
    details: str

    def says_the_same(self, other: "_Note") -> bool:
        return (self.at, self.kind, self.details) == (other.at, other.kind, other.details)


@dataclass
class _Journal:
    """What is known of one run's journal, in the archive and in the rows to be written."""

    last: int = 0
    """The highest number that the archive has."""
    first_notes: dict[int, int] = field(default_factory=dict)
    """Where each rewind began."""
    notes: defaultdict[int, list[_Note]] = field(default_factory=lambda: defaultdict(list))

    @property
    def rewind(self) -> int:
        return max(self.first_notes, default=0)

    def stands(self, note: _Note) -> bool:
        later = (first for rewind, first in self.first_notes.items() if rewind > note.rewind)
        return all(note.number < first for first in later)


class JournalRows:
    def __init__(self, connection: Connection, run_ids: set[str]) -> None:
        self._connection = connection
        self._journals = {run_id: _Journal(last_note(connection, run_id)) for run_id in run_ids}
        for row in among(connection, select(tables.rewinds), tables.rewinds.c.run_id, run_ids):
            self._journals[row.run_id].first_notes[row.rewind] = row.first_note
        self._notes: list[_Note] = []
        self._rewinds: list[dict[str, Any]] = []
        self._materials: list[dict[str, Any]] = []
        self._visits: list[dict[str, Any]] = []

    def add(self, run_id: str, notes: Sequence[bytes], visits: Sequence[bytes]) -> int:
        """Add the notes and visits of one commit, or all of a run's. Returns the run's rewind."""
        journal = self._journals[run_id]
        read = [load(stored, StoredNote) for stored in notes]
        self._look_up(run_id, [note.number for note in read if note.number <= journal.last])
        for stored, note in zip(notes, read, strict=True):
            details = as_json(note.details)
            row = _Note(run_id, note.number, journal.rewind, note.at, note.kind, details)
            namesakes = journal.notes[row.number]
            if any(map(row.says_the_same, namesakes)):
                continue
            if any(map(journal.stands, namesakes)):
                row = row._replace(rewind=row.rewind + 1)
                journal.first_notes[row.rewind] = row.number
                self._rewinds.append(
                    {"run_id": run_id, "rewind": row.rewind, "first_note": row.number}
                )
            namesakes.append(row)
            self._notes.append(row)
            if note.kind == MaterialRecorded.kind:
                self._add_material(row, stored)
        for stored in visits:
            self._add_visit(run_id, stored, read[-1].number if read else 0)
        return journal.rewind

    def write(self) -> None:
        append(self._connection, tables.journal, self._notes)
        add_new(self._connection, tables.rewinds, self._rewinds)
        add_new(self._connection, tables.materials, self._materials)
        add_new(self._connection, tables.visits, self._visits)

    def _look_up(self, run_id: str, numbers: list[int]) -> None:
        known, table = self._journals[run_id].notes, tables.journal
        query = select(table).where(table.c.run_id == run_id)
        for row in among(self._connection, query, table.c.number, set(numbers) - known.keys()):
            known[row.number].append(_Note._make(row))

    def _add_material(self, row: _Note, stored: bytes) -> None:
        if isinstance(note := load_entry(stored).note, MaterialRecorded):
            used = note.material
            self._materials.append(
                {
                    "run_id": row.run_id,
                    "number": row.number,
                    "rewind": row.rewind,
                    "at": row.at,
                    "step": plain(note.step),
                    "action": plain(note.action),
                    "material": plain(used.material),
                    "lot": plain(used.lot),
                    "term": term(used.lot),
                    "use": used.use.value,
                    "target": as_number(used.target),
                    "actual": as_number(used.actual),
                    "unit": plain(used.unit),
                }
            )

    def _add_visit(self, run_id: str, stored: bytes, after_note: int) -> None:
        table, rewind = tables.visits, self._journals[run_id].rewind
        row = {
            "run_id": run_id,
            "number": load(stored, StepRecord).number,
            "visit": stored.decode(),
        }
        if rewind and self._connection.scalar(select(table.c.number).filter_by(**row)) is not None:
            return
        self._visits.append(row | {"rewind": rewind, "after_note": after_note})


_LAST_NOTE = select(func.coalesce(func.max(tables.journal.c.number), 0))


def last_note(connection: Connection, run_id: str) -> int:
    """The highest number of a run's notes in the archive, or 0."""
    return int(connection.execute(_LAST_NOTE.where(tables.journal.c.run_id == run_id)).scalar_one())
