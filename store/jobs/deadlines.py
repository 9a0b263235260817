"""The one sorted set that the sweeper reads, and the timeouts that it has handed to a bridge."""

from enum import StrEnum
from typing import NamedTuple

from graph.job.run import Run
from store import keys
from store.redis.database import Database
from store.redis.transaction import Transaction

OWED_MS = 3_000
"""How long work may stay undone before the sweeper checks whether it was lost."""


class Kind(StrEnum):
    TIMER = "timer"
    TIMEOUT = "timeout"
    TASKS = "tasks"
    STATION = "station"
    """A station may be able to start a job."""
    RUN_ALWAYS = "residents"
    """A station may have to start or stop an instance of a run-always Work Master."""


class Deadline(NamedTuple):
    kind: Kind
    subject: str


def update(tx: Transaction, before: Run, after: Run) -> None:
    """Bring a run's deadlines in line with its new agenda."""
    old, new = before.agenda, after.agenda
    if old.timer != new.timer:
        place(tx, Kind.TIMER, after.id, new.timer)
    if old.timeout != new.timeout:
        place(tx, Kind.TIMEOUT, after.id, new.timeout)
        if old.timeout is not None:
            drop_overdue(tx, after.station, after.id)
    if old.owed != new.owed:
        place(tx, Kind.TASKS, after.id, None if new.owed is None else new.owed + OWED_MS)


def place(tx: Transaction, kind: Kind, subject: str, at: int | None) -> None:
    """Set a deadline to a steady time, or remove it."""
    if at is None:
        tx.write("ZREM", keys.DEADLINES, f"{kind}:{subject}")
    else:
        tx.write("ZADD", keys.DEADLINES, at, f"{kind}:{subject}")


def owe(tx: Transaction, kind: Kind, subject: str) -> None:
    """Have the sweeper look at something in `OWED_MS`, unless the deadline is removed by then."""
    place(tx, kind, subject, tx.now.steady + OWED_MS)


def due(tx: Transaction, at_most: int) -> list[Deadline]:
    """The deadlines that have come, oldest first. Raises ValueError if one cannot be read."""
    return [_deadline(member) for member in _due_members(tx, at_most)]


def put_off_unreadable(tx: Transaction, at_most: int) -> list[bytes]:
    """Postpone the deadlines that are due and cannot be read, and return them."""
    unreadable = []
    for member in _due_members(tx, at_most):
        try:
            _deadline(member)
        except ValueError:
            tx.write("ZADD", keys.DEADLINES, tx.now.steady + OWED_MS, member)
            unreadable.append(member)
    return unreadable


def hand_to_bridge(tx: Transaction, run: Run, deadline: int) -> None:
    """Move a timeout that has passed to its station's overdue set, for the equipment bridge.

    The sweeper then has no more work with it, however long that bridge is away.
    """
    place(tx, Kind.TIMEOUT, run.id, None)
    tx.write("ZADD", keys.overdue(run.station), deadline, run.id)
    tx.write("PUBLISH", keys.WAKE_EQUIPMENT, run.station)


def overdue(tx: Transaction, station: str, until: int) -> list[str]:
    return [r.decode() for r in tx.read("ZRANGEBYSCORE", keys.overdue(station), "-inf", until)]


def drop_overdue(tx: Transaction, station: str, run_id: str) -> None:
    tx.write("ZREM", keys.overdue(station), run_id)


def runs_with_tasks(db: Database) -> set[str]:
    """The runs that wait for a task, such as a stop handler's."""
    members = db.redis.zscan_iter(keys.DEADLINES, f"{Kind.TASKS}:*", count=1_000)
    return {_deadline(member).subject for member, _ in members}


def _due_members(tx: Transaction, at_most: int) -> list[bytes]:
    now = tx.now.steady
    return list(tx.read("ZRANGEBYSCORE", keys.DEADLINES, "-inf", now, "LIMIT", 0, at_most))


def _deadline(member: bytes) -> Deadline:
    kind, _, subject = member.decode().partition(":")
    return Deadline(Kind(kind), subject)
