"""Commands that are committed and not yet acknowledged by the broker."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from graph.clock import Now
from graph.effects import Command
from graph.run import Run
from graph.scope import Purpose
from store import keys
from store.database import Database
from store.format import Damaged, dump, load
from store.transaction import Transaction

BATCH = 256

_OLDEST = f"""
local ids = redis.call('LRANGE', KEYS[1], 0, {BATCH - 1})
return #ids > 0 and redis.call('HMGET', KEYS[2], unpack(ids)) or {{}}
"""


@dataclass(frozen=True, slots=True)
class Outgoing:
    command: Command
    run: str
    job_id: str
    trace: dict[str, str]
    queued: int
    """Steady time."""
    due: int
    """The steady time of what called for it, such as the reply that ended the step before."""


class Work(NamedTuple):
    """What a station's equipment bridge has to do."""

    commands: list[Outgoing]
    """The oldest, up to `BATCH`."""
    overdue: bool
    unwitnessed: int | None
    """The highest score in `keys.unwitnessed`."""


def add(tx: Transaction, run: Run, command: Command, due: int) -> None:
    outgoing = Outgoing(command, run.id, run.order.job_id, run.order.trace, tx.now.steady, due)
    _queue(tx, run.station, command.id, stored := dump(outgoing))
    if command.certain and command.id in _stops(run):
        tx.write("HSET", keys.stops(run.station), command.id, stored)


def forget_stops(tx: Transaction, before: Run, after: Run) -> None:
    """Those that are no longer awaited."""
    if awaited := _stops(before):
        for command_id in sorted(awaited - _stops(after)):
            tx.write("HDEL", keys.stops(after.station), command_id)


def repeat_stops(tx: Transaction, station: str, older_than: int) -> None:
    """Publish unanswered ones again, under their ids: a broker that died may have lost them."""
    for command_id in tx.read("HKEYS", keys.stops(station)):
        stored = tx.watch("HGET", keys.stops(station), command_id)
        queued = tx.watch("HGET", keys.commands(station), command_id)
        if stored and not queued and (old := _readable(stored)) and old.queued < older_than:
            _queue(tx, station, old.command.id, stored)


def remove(tx: Transaction, station: str, command_id: str) -> None:
    tx.write("HDEL", keys.commands(station), command_id)
    tx.write("LREM", keys.outbox(station), 1, command_id)


def discard(tx: Transaction, station: str, command_id: str) -> None:
    """Take out one that was never published. No acknowledgement will make the bridge look again."""
    remove(tx, station, command_id)
    tx.write("PUBLISH", keys.WAKE_EQUIPMENT, station)


def contains(db: Database, station: str, command_id: str) -> bool:
    return bool(db.redis.hexists(keys.commands(station), command_id))


def work(db: Database, stations: Sequence[str]) -> tuple[Now, list[Work]]:
    reads: list[tuple[str | int, ...]] = []
    for station in stations:
        reads.append(("EVAL", _OLDEST, 2, keys.outbox(station), keys.commands(station)))
        reads.append(("EXISTS", keys.overdue(station)))
        reads.append(("ZREVRANGE", keys.unwitnessed(station), 0, 0, "WITHSCORES"))
    now, answers = db.clock.read_with(reads)
    return now, [
        Work(
            list(filter(None, map(_readable, stored))),
            bool(overdue),
            int(float(newest[1])) if newest else None,
        )
        for stored, overdue, newest in zip(*[iter(answers)] * 3, strict=True)
    ]


def _queue(tx: Transaction, station: str, command_id: str, stored: bytes) -> None:
    tx.write("HSET", keys.commands(station), command_id, stored)
    tx.write("RPUSH", keys.outbox(station), command_id)
    tx.write("PUBLISH", keys.WAKE_EQUIPMENT, station)


def _stops(run: Run) -> set[str]:
    attempts = (attempt for scope in run.scopes.values() for attempt in scope.attempts.values())
    return {attempt.id for attempt in attempts if attempt.purpose is Purpose.STOP}


def _readable(stored: bytes | None) -> Outgoing | None:
    """A damaged one is left to time out, so that it holds up no other."""
    with suppress(Damaged):
        return load(stored, Outgoing) if stored else None
    return None
