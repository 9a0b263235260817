"""The entries that wait in Redis for the archive: reading them, and removing those that it has.

The entry of readings that was taken last stays at the head of its stream. If another is found
there, the stream has overflowed, and what lay between the two is lost.
"""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from redis import Redis, ResponseError

from store import keys
from store.archive.registration import BATCHES, CHART_USER, LAST_READING, registered
from store.jobs import charts
from store.redis.database import Database
from store.redis.transaction import Transaction

LATE_MS = 1_000
"""An entry is taken to reach Redis within this long of the time that its readings bear."""

_ENTRIES = 1_000
_BYTES = 1024 * 1024
# One entry can have megabytes, so they are fetched a few at a time until there are enough.
_READ = f"""
local function head(stream)
  local found, bytes, from = {{}}, 0, '-'
  while #found < {_ENTRIES} and bytes < {_BYTES} do
    local page = redis.call('XRANGE', stream, from, '+', 'COUNT', 8)
    for _, entry in ipairs(page) do
      found[#found + 1], from = entry, '(' .. entry[1]
      for _, word in ipairs(entry[2]) do bytes = bytes + #word end
    end
    if #page < 8 then return {{found, 0}} end
  end
  return {{found, 1}}
end
local progress = redis.call('HMGET', KEYS[2], '{BATCHES}', '{LAST_READING}')
return {{redis.call('GET', KEYS[1]), progress, head(KEYS[3]), head(KEYS[4])}}
"""


class Waiting(NamedTuple):
    """One entry of either stream."""

    id: str
    fields: dict[str, bytes]

    @property
    def run_id(self) -> str:
        return self.fields.get("run", b"").decode(errors="replace")


def parts_of(entry_id: str) -> tuple[int, int]:
    """The wall time and the sequence number in a stream's id."""
    wall, _, sequence = entry_id.partition("-")
    return int(wall or 0), int(sequence or 0)


@dataclass(frozen=True, slots=True)
class Batch:
    """The oldest entries of both streams, as Redis had them at one moment."""

    registration: bytes
    batches: int
    """How many batches the archive had written when entries were last removed."""
    journal: list[Waiting]
    readings: list[Waiting]
    lost: tuple[int, int] | None
    """The wall times between which readings were dropped, if any were."""
    more: bool
    """Whether later entries may be waiting."""
    reaches: float
    """The batch has every waiting entry from before this wall time."""


def read(redis: Redis) -> Batch:
    names = keys.ARCHIVE, keys.ARCHIVE_PROGRESS, keys.ARCHIVE_JOURNAL, keys.ARCHIVE_READINGS
    answer: Any = redis.eval(_READ, len(names), *names)
    registration, (batches, last), *heads = answer
    journal, readings = ([_waiting(*entry) for entry in entries] for entries, _ in heads)
    ends = [parts_of(entries[-1][0].decode())[0] for entries, more in heads if more]
    last, lost = (last or b"").decode(), None
    if readings and readings[0].id == last:
        del readings[0]
    elif readings:
        lost = parts_of(last)[0], parts_of(readings[0].id)[0]
    reaches = min(ends, default=float("inf"))
    return Batch(
        registration or b"", int(batches or 0), journal, readings, lost, bool(ends), reaches
    )


def _waiting(entry_id: bytes, words: list[bytes]) -> Waiting:
    names = (name.decode(errors="replace") for name in words[::2])
    return Waiting(entry_id.decode(), dict(zip(names, words[1::2], strict=True)))


def remove(db: Database, batch: Batch, batches: int) -> None:
    """Remove a batch that the archive has committed, unless another archiver came first.

    The first write frees memory, so a Redis that is full takes this commit too.
    """
    tx = Transaction(db)
    if tx.watch("GET", keys.ARCHIVE) != batch.registration:
        return
    if int(tx.watch("HGET", keys.ARCHIVE_PROGRESS, BATCHES) or 0) != batch.batches:
        return
    if batch.journal:
        tx.write("XDEL", keys.ARCHIVE_JOURNAL, *(each.id for each in batch.journal))
    if batch.readings:
        last = batch.readings[-1].id
        tx.write("XTRIM", keys.ARCHIVE_READINGS, "MINID", last)
        tx.write("HSET", keys.ARCHIVE_PROGRESS, LAST_READING, last)
        tx.write("ZREMRANGEBYSCORE", keys.ARCHIVE_SAMPLED, 0, parts_of(last)[0] - 2 * LATE_MS)
    digests = {d for each in batch.journal for d in each.fields.get("charts", b"").split()}
    for digest in sorted(digests):
        charts.release(tx, digest.decode(errors="replace"), CHART_USER)
    tx.write("HSET", keys.ARCHIVE_PROGRESS, BATCHES, batches)
    tx.commit()


def sampled_since(redis: Redis, wall: int) -> dict[str, int]:
    """The runs that have had a reading since a wall time, with the time of the last one."""
    found: Any = redis.zrangebyscore(keys.ARCHIVE_SAMPLED, wall, "+inf", withscores=True)
    return {run_id.decode(): int(at) for run_id, at in found}


@dataclass(frozen=True, slots=True)
class Lag:
    place: str
    """Where the registered archive is."""
    seconds: float
    """The age of the oldest entry that waits."""
    journal: int
    readings: int
    bytes: int
    """Redis's estimate of the room that both streams take, or 0 if it gives none."""
    overflowed: bool
    """Whether readings have been dropped since the archive last took some."""


def lag(db: Database) -> Lag | None:
    """How far the archive is behind, or None if none has registered."""
    if not (registration := registered(db.redis)):
        return None
    streams = keys.ARCHIVE_JOURNAL, keys.ARCHIVE_READINGS
    both = db.redis.pipeline()
    both.hget(keys.ARCHIVE_PROGRESS, LAST_READING)
    for stream, count in zip(streams, (1, 2), strict=True):
        both.xlen(stream)
        both.xrange(stream, count=count)
    last, entries, journal, readings, oldest = both.execute()
    taken = bool(oldest) and oldest[0][0] == last
    times = [parts_of(each.decode())[0] for each, _ in (*journal, *oldest[taken:])]
    overflowed = bool(oldest) and not taken
    now, room = db.clock.now().wall, 0
    with suppress(ResponseError):
        room = sum(db.redis.memory_usage(stream, samples=50) or 0 for stream in streams)
    seconds = max(0, now - min(times, default=now)) / 1000
    return Lag(registration.place, seconds, entries, readings - taken, room, overflowed)
