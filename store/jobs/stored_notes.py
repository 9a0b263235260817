"""How a journal's typed notes are written to Redis, and read back."""

from dataclasses import dataclass, field
from functools import cache
from typing import Any

import msgspec

from graph.copying import replace
from graph.job.notes import KINDS, JournalEntry, Note, UnknownNote, details_of
from store.jobs.shortening import shorten
from store.redis.format import dump, load

NOTE_BYTES = 8 * 1024
"""A longer note has its big values shortened, and its whole size in the detail `shortened`."""
_FRAME_BYTES = 256
"""The room that a stored note needs beside its details."""


@dataclass(frozen=True, slots=True)
class StoredNote:
    number: int
    at: int
    kind: str
    details: dict[str, Any] = field(default_factory=dict)


def dump_entry(entry: JournalEntry) -> bytes:
    stored = StoredNote(entry.number, entry.at, entry.note.kind, details_of(entry.note))
    whole = dump(stored)
    if len(whole) <= NOTE_BYTES:
        return whole
    details = shorten(stored.details, NOTE_BYTES - _FRAME_BYTES)
    return dump(replace(stored, details={**details, "shortened": len(whole)}))


def load_entry(encoded: bytes | str) -> JournalEntry:
    stored = load(encoded, StoredNote)
    return JournalEntry(stored.number, stored.at, _typed(stored), "shortened" in stored.details)


def _typed(stored: StoredNote) -> Note:
    """A note that fits no class stays as it is, so that it cannot keep a record from opening."""
    try:
        return msgspec.convert(_blanks(stored.kind) | stored.details, KINDS[stored.kind])
    except (KeyError, msgspec.ValidationError):
        return UnknownNote(stored.kind, stored.details)


@cache
def _blanks(kind: str) -> dict[str, str | None]:
    """What stands for each detail that was left out because it was None or empty text."""
    required = (each for each in msgspec.structs.fields(KINDS[kind]) if each.required)
    return {each.encode_name: "" if each.type is str else None for each in required}
