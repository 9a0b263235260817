"""What the publisher reads, and how far it has come with each station.

Its *cursor* is its position in the station's stream of changes. When it trims the stream, it keeps
the entry at the cursor. So if that entry is missing, it knows that the stream overflowed, and that
it may have missed other changes.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, NamedTuple

from graph.job.run import Run
from graph.station.station import Station
from store import keys
from store.jobs.index import Listing
from store.redis.database import Database
from store.redis.format import Damaged, load
from store.redis.transaction import Transaction
from store.stations.changes import Change

BATCH = 256
BEGINNING = "0-0"
"""The position before every change."""
_NEXT_SEQ = """
local stored = redis.call('HGET', KEYS[1], 'seq') or '0'
if tonumber(stored) < tonumber(ARGV[1]) then
  stored = ARGV[1]
  redis.call('HSET', KEYS[1], 'seq', stored)
end
return tonumber(stored)
"""


class Entry(NamedTuple):
    position: str
    change: Change


class Job(NamedTuple):
    run: Run
    order: dict[str, Any]


@dataclass(frozen=True, slots=True)
class Snapshot:
    """A station's jobs as they were at one position of its stream."""

    position: str
    idle_ms: int
    """How long ago the change at that position was."""
    listings: list[Listing]
    tombstones: dict[str, str]
    cursor: str
    """The last change whose status event the broker has acknowledged."""
    seq: int
    recently_lost: bool
    """Whether Redis was lately found to have lost data: see `note_loss`."""


def snapshot(db: Database, station: str) -> Snapshot:
    atomic: Any = db.redis.pipeline(transaction=True)
    atomic.xrevrange(keys.changes(station), count=1)
    atomic.hvals(keys.jobs(station))
    atomic.hgetall(keys.tombstones(station))
    atomic.hmget(keys.publication(station), "cursor", "seq", "lost_until")
    last, listings, tombstones, (cursor, seq, lost_until) = atomic.execute()
    now = db.clock.now()
    position, change = _entries(last)[0] if last else (BEGINNING, Change(now.wall))
    return Snapshot(
        position,
        max(0, now.wall - change.at),
        sorted((load(each, Listing) for each in listings), key=lambda listing: listing.serial),
        {run_id.decode(): job_id.decode() for run_id, job_id in tombstones.items()},
        cursor.decode() if cursor else BEGINNING,
        int(seq or 0),
        now.wall < int(lost_until or 0),
    )


def following(db: Database, station: str, position: str) -> list[Entry] | None:
    """The next changes after a position, up to `BATCH`. None if some may have been trimmed away."""
    entries = _entries(db.redis.xrange(keys.changes(station), position, count=BATCH + 1))
    if position == BEGINNING:
        return None if entries else []
    return entries[1:] if entries and entries[0].position == position else None


def between(db: Database, station: str, after: str, last: str) -> list[Entry]:
    """The first changes after `after` and up to `last` that the stream still has, up to `BATCH`."""
    return _entries(db.redis.xrange(keys.changes(station), f"({after}", last, count=BATCH))


def load_job(db: Database, run_id: str) -> Job:
    record, order = db.redis.hmget(keys.run(run_id), ["record", "order"])
    if record is None:
        raise Damaged(f"the record of run {run_id} is no longer in Redis")
    run = load(record, Run, db.chart)
    return Job(run, load(order, dict[str, Any]) if order else {"JobOrderID": run.order.job_id})


def why_halted(db: Database, station: str) -> str:
    record = db.redis.hget(keys.station(station), "record")
    return load(record, Station).halted if record else ""


def next_seq(db: Database, station: str, at_least: int) -> int:
    """Store the `seq` of an index that is about to be published, and return it."""
    seq: int = db.round_trips.ask([("EVAL", _NEXT_SEQ, 1, keys.publication(station), at_least)])[0]
    return seq


def stored_seq(tx: Transaction, station: str) -> int:
    return int(tx.watch("HGET", keys.publication(station), "seq") or 0)


def raise_seq(tx: Transaction, station: str, above: int) -> None:
    """Have the next index go above this `seq`. The broker may have results that Redis lacks."""
    key = keys.publication(station)
    if above and above >= stored_seq(tx, station):
        tx.write("HSET", key, "seq", above + 1)
    tx.write("HSET", key, "lost_until", tx.now.wall + tx.db.record_ttl_ms)


def report_trouble(db: Database, station: str, trouble: str) -> None:
    """Say what cannot be published, for `doctor` and the console. Empty text says that all can."""
    if trouble:
        db.redis.hset(keys.publication(station), "trouble", trouble)
    else:
        db.redis.hdel(keys.publication(station), "trouble")


def read_trouble(station: str) -> tuple[str, ...]:
    """The command that reads what `report_trouble` was last told."""
    return "HGET", keys.publication(station), "trouble"


def save_cursor(db: Database, station: str, cursor: str) -> None:
    atomic = db.redis.pipeline(transaction=True)
    atomic.hset(keys.publication(station), "cursor", cursor)
    atomic.xtrim(keys.changes(station), minid=cursor, approximate=False)
    atomic.execute()


def drop_tombstones(db: Database, station: str, run_ids: Collection[str]) -> None:
    if run_ids:
        db.redis.hdel(keys.tombstones(station), *run_ids)


def note_loss(db: Database, station: str, seconds: float) -> None:
    """Remember for this long that the broker may know of jobs that Redis has lost."""
    until = db.clock.now().wall + round(seconds * 1000)
    db.redis.hset(keys.publication(station), "lost_until", until)


def _entries(found: Any) -> list[Entry]:
    return [Entry(at.decode(), load(fields[b"change"], Change)) for at, fields in found]
