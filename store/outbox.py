"""Commands that are committed and not yet acknowledged by the broker."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from graph.clock import Now
from graph.effects import Command
from graph.run import Run
from store import keys
from store.database import Database
from store.format import dump, load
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
    unwitnessed: bool


def add(tx: Transaction, run: Run, command: Command, due: int) -> None:
    outgoing = Outgoing(command, run.id, run.order.job_id, run.order.trace, tx.now.steady, due)
    tx.write("HSET", keys.commands(run.station), command.id, dump(outgoing))
    tx.write("RPUSH", keys.outbox(run.station), command.id)
    tx.write("PUBLISH", keys.WAKE_EQUIPMENT, run.station)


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
        reads.append(("EXISTS", keys.unwitnessed(station)))
    now, answers = db.clock.read_with(reads)
    return now, [
        Work([load(command, Outgoing) for command in stored], bool(overdue), bool(unwitnessed))
        for stored, overdue, unwitnessed in zip(*[iter(answers)] * 3, strict=True)
    ]
