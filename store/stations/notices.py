"""Notices: what happened at a station and is in no job's result, kept for operators to read."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import msgspec

from store import keys
from store.redis.database import Database
from store.redis.format import dump, load
from store.redis.transaction import Transaction

NOTICES_KEPT = 100
_EXCERPT_BYTES = 1_000


class Kind(StrEnum):
    LATE = "late"
    UNMATCHED = "unmatched"
    UNREADABLE = "unreadable"
    STOP_FAILED = "stop_failed"
    WARNING = "warning"
    """A job went on in a way that its author may not have meant, or ignored a value."""
    RELEASED = "released"
    """Somebody released the station. This is no fault, and its reason is why it had halted."""


@dataclass(frozen=True, slots=True)
class Notice:
    at: int
    """The wall time at which it happened."""
    kind: Kind
    reason: str
    type: str
    excerpt: str
    job_id: str
    by: str = ""


def add(
    tx: Transaction,
    station: str,
    kind: Kind,
    reason: str,
    type_: str = "",
    data: Any = None,
    job_id: str = "",
    by: str = "",
) -> None:
    """Add a notice. `data` is the data or the raw payload of the message that it is about."""
    payload = (
        data if isinstance(data, bytes) else b"" if data is None else msgspec.json.encode(data)
    )
    excerpt = payload[:_EXCERPT_BYTES].decode(errors="replace")
    reason, type_, job_id = (text[:_EXCERPT_BYTES] for text in (reason, type_, job_id))
    key, counts = keys.notices(station, kind), keys.notice_counts(station)
    tx.write("LPUSH", key, dump(Notice(tx.now.wall, kind, reason, type_, excerpt, job_id, by)))
    tx.write("LTRIM", key, 0, NOTICES_KEPT - 1)
    tx.write("HINCRBY", counts, kind, 1)
    for expiring in (key, counts):
        tx.write("PEXPIRE", expiring, tx.db.record_ttl_ms)


def latest(db: Database, station: str, kind: Kind) -> list[Notice]:
    return [load(stored, Notice) for stored in db.redis.lrange(keys.notices(station, kind), 0, -1)]


def counted(found: Sequence[bytes | None]) -> dict[Kind, int]:
    """The count of each kind, from the answer to an HMGET of all kinds in `keys.notice_counts`."""
    return {kind: int(count or 0) for kind, count in zip(Kind, found, strict=True)}
