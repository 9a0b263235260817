"""Commands that are committed and not yet acknowledged by the broker."""

from collections.abc import Container, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from graph.clock import Now
from graph.copying import replace
from graph.ids import run_of
from graph.job.effects import Command
from graph.job.run import Run
from store import keys
from store.redis.database import Database
from store.redis.format import Damaged, dump, load
from store.redis.roundtrips import for_lua
from store.redis.transaction import Transaction

BATCH = 256

_WORK = f"""
local found = {{}}
for at, names in ipairs(cmsgpack.unpack(ARGV[1])) do
  local ids = redis.call('LRANGE', names[1], 0, {BATCH - 1})
  found[at] = {{
    ids,
    #ids > 0 and redis.call('HMGET', names[2], unpack(ids)) or {{}},
    redis.call('EXISTS', names[3]),
    redis.call('ZREVRANGE', names[4], 0, 0, 'WITHSCORES')[2] or false,
  }}
end
return found
"""


@dataclass(frozen=True, slots=True)
class Outgoing:
    command: Command
    run: str
    job_id: str
    trace: dict[str, str]
    queued: int
    """The steady time at which it was put into the outbox."""
    due: int
    """The steady time of its cause, such as the reply that ended the step before. For metrics."""
    hold: str = ""
    """The id of the equipment's last hold at the station when the command was committed."""
    withheld: bool = False
    """Whether it must wait for as long as its job is interrupted. See `engine.rewinds`."""


class Work(NamedTuple):
    """What a station's equipment bridge has to do."""

    commands: list[Outgoing]
    """The commands among the oldest `BATCH` that have not been published yet."""
    cut_short: bool
    """Whether the outbox may have more commands than were read."""
    overdue: bool
    """Whether a timeout has passed, and waits for the bridge's marker."""
    unconfirmed_starts: int | None
    """The highest score in `keys.unconfirmed_starts`, or None if that set is empty."""


def add(tx: Transaction, run: Run, command: Command, due: int) -> None:
    """Queue a command. A stop command is also kept until it is answered, to be sent again."""
    order, hold = run.order, tx.recall(keys.last_hold(run.station)).decode()
    outgoing = Outgoing(command, run.id, order.job_id, order.trace, tx.now.steady, due, hold)
    _queue(tx, run.station, command.id, stored := dump(outgoing))
    if command.certain and command.id in _stops(run):
        tx.write("HSET", keys.stops(run.station), command.id, stored)


def forget_stops(tx: Transaction, before: Run, after: Run) -> None:
    """Drop the kept copies of the stop commands that a run no longer waits for."""
    if awaited := _stops(before):
        for command_id in sorted(awaited - _stops(after)):
            tx.write("HDEL", keys.stops(after.station), command_id)


def repeat_stops(tx: Transaction, station: str, older_than: int) -> None:
    """Queue unanswered stop commands again, under their ids. A dead broker may have lost them."""
    for command_id in tx.read("HKEYS", keys.stops(station)):
        stored = tx.watch("HGET", keys.stops(station), command_id)
        queued = tx.watch("HGET", keys.commands(station), command_id)
        if stored and not queued and (old := readable(stored)) and old.queued < older_than:
            _queue(tx, station, old.command.id, stored)


def withhold(tx: Transaction, station: str, run_ids: Container[str]) -> None:
    """Keep these runs' commands from being published until Resume, except for those that stop."""
    for command_id in tx.read("LRANGE", keys.outbox(station), 0, -1):
        found = readable(tx.watch("HGET", keys.commands(station), command_id))
        if found and found.run in run_ids and not found.command.certain:
            tx.write(
                "HSET", keys.commands(station), command_id, dump(replace(found, withheld=True))
            )


def withdraw_answers(tx: Transaction, run: Run) -> None:
    """Take out a run's answers that are not yet published.

    The run cannot withdraw them as it does its commands, since their actions are complete.
    """
    for queued in tx.read("LRANGE", keys.outbox(run.station), 0, -1):
        if run_of(command_id := queued.decode()) == run.id:
            found = readable(tx.read("HGET", keys.commands(run.station), command_id))
            if found and found.command.asker:
                remove(tx, run.station, command_id)


def whole(db: Database, station: str) -> list[Outgoing]:
    """Every command in the outbox, in order, where `work` gives only the first `BATCH`."""
    ids: list[Any] = db.redis.lrange(keys.outbox(station), 0, -1)
    stored: list[Any] = db.redis.hmget(keys.commands(station), ids) if ids else []
    return list(filter(None, map(readable, stored)))


def runs_with_stops(db: Database, station: str) -> set[str]:
    """The runs that wait for the answer to a stop command."""
    stored: list[Any] = db.redis.hvals(keys.stops(station))
    return {each.run for each in map(readable, stored) if each}


def remove(tx: Transaction, station: str, command_id: str) -> None:
    tx.write("HDEL", keys.commands(station), command_id)
    tx.write("LREM", keys.outbox(station), 1, command_id)


def discard(tx: Transaction, station: str, command_id: str) -> None:
    """Remove a command that was never published, and wake the bridge for those behind it."""
    remove(tx, station, command_id)
    tx.write("PUBLISH", keys.WAKE_EQUIPMENT, station)


def contains(db: Database, station: str, command_id: str) -> bool:
    return bool(db.redis.hexists(keys.commands(station), command_id))


def work(
    db: Database, stations: Sequence[str], published: Container[str] = ()
) -> tuple[Now, list[Work]]:
    """What the bridge has to do for each station. The commands in `published` are left out."""
    names = [
        (keys.outbox(each), keys.commands(each), keys.overdue(each), keys.unconfirmed_starts(each))
        for each in stations
    ]
    now, (found,) = db.clock.read_with([("EVAL", _WORK, 0, for_lua(names))])
    work = []
    for ids, stored, overdue, newest in found:
        new = (each for id, each in zip(ids, stored, strict=True) if id.decode() not in published)
        commands = list(filter(None, map(readable, new)))
        start = int(float(newest)) if newest else None
        work.append(Work(commands, len(ids) == BATCH, bool(overdue), start))
    return now, work


def _queue(tx: Transaction, station: str, command_id: str, stored: bytes) -> None:
    tx.write("HSET", keys.commands(station), command_id, stored)
    tx.write("RPUSH", keys.outbox(station), command_id)
    tx.write("PUBLISH", keys.WAKE_EQUIPMENT, station)


def _stops(run: Run) -> set[str]:
    attempts = (attempt for scope in run.scopes.values() for attempt in scope.attempts.values())
    return {attempt.id for attempt in attempts if attempt.switches_off}


def readable(stored: bytes | None) -> Outgoing | None:
    """Decode a command. A damaged one is skipped and times out, so that it delays no other."""
    with suppress(Damaged):
        return load(stored, Outgoing) if stored else None
    return None
