"""A run's past: its journal, and the visits that its job response lists. The latest are kept."""

from collections.abc import Sequence
from dataclasses import dataclass

import msgspec

from graph.job.effects import Effect, StepRecord, VisitEnded
from graph.job.notes import JournalEntry
from graph.limits import MESSAGE_BYTES
from store import keys
from store.jobs.stored_notes import dump_entry, load_entry
from store.redis.database import Database
from store.redis.format import dump, load
from store.redis.transaction import Transaction

NOTES_KEPT = 5_000
STEPS_KEPT = 1_000
STEP_BYTES = MESSAGE_BYTES // 4
"""How many bytes of a job response its list of steps may take."""
_LARGE_STEP_BYTES = 8 * 1024
"""Only a visit above this size makes a commit read the others, to keep them within STEP_BYTES.

For smaller visits, the limit on their number is enough.
"""
_PER_WRITE = 1_000
"""Lua limits the number of a command's arguments, so a long list is pushed in parts."""


@dataclass(frozen=True, slots=True)
class _Action:
    name: msgspec.Raw
    data: msgspec.Raw


@dataclass(frozen=True, slots=True)
class _Outline:
    """Just enough of a stored visit to tell how much room it takes in a response."""

    number: int
    step: msgspec.Raw
    actions: tuple[_Action, ...]

    @property
    def size(self) -> int:
        return len(self.step) + sum(len(each.name) + len(each.data) for each in self.actions)


def append(
    tx: Transaction, run_id: str, effects: Sequence[Effect]
) -> tuple[list[bytes], list[bytes]]:
    """Keep the notes and the visits among these effects, and return both as they are stored."""
    notes = [dump_entry(effect) for effect in effects if isinstance(effect, JournalEntry)]
    steps = [dump(e.record) for e in effects if isinstance(e, VisitEnded) and e.record]
    _push(tx, keys.journal(run_id), notes, NOTES_KEPT)
    _push(tx, keys.steps(run_id), steps, STEPS_KEPT)
    if any(len(step) > _LARGE_STEP_BYTES for step in steps):
        _drop_unshown(tx, keys.steps(run_id), steps)
    return notes, steps


def read_journal(db: Database, run_id: str) -> list[JournalEntry]:
    return [load_entry(stored) for stored in db.redis.lrange(keys.journal(run_id), 0, -1)]


def read_steps(db: Database, run_id: str) -> list[StepRecord]:
    """The finished visits, in their order of entry."""
    steps = (load(step, StepRecord) for step in db.redis.lrange(keys.steps(run_id), 0, -1))
    return sorted(steps, key=lambda step: step.number)


def _drop_unshown(tx: Transaction, key: str, added: Sequence[bytes]) -> None:
    """Remove the oldest visits that no longer fit into a job response beside the newer ones."""
    steps = [*tx.db.redis.lrange(key, 0, -1), *added][-STEPS_KEPT:]
    outlines = [(load(step, _Outline), step) for step in steps]
    room = STEP_BYTES
    for outline, step in sorted(outlines, key=lambda pair: -pair[0].number):
        if (room := room - outline.size) < 0:
            tx.write("LREM", key, 1, step)


def _push(tx: Transaction, key: str, entries: Sequence[bytes], kept: int) -> None:
    for first in range(0, len(entries), _PER_WRITE):
        tx.write("RPUSH", key, *entries[first : first + _PER_WRITE])
        tx.write("LTRIM", key, -kept, -1)
