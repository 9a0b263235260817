"""Writing the change stream that the publisher follows."""

from collections.abc import Sequence
from dataclasses import dataclass

from graph.job.effects import Effect, StateChanged
from graph.job.lifecycle import State
from graph.job.run import Run
from graph.job.senders import Cause
from store import keys
from store.redis.format import dump
from store.redis.transaction import Transaction

CHANGES_KEPT = 10_000


@dataclass(frozen=True, slots=True)
class Change:
    """A job took this state, or its order was updated.

    If `run` is empty, the station itself changed.
    """

    at: int
    """The wall time of the change."""
    run: str = ""
    job_id: str = ""
    state: State = State.NEW
    serial: int = 0
    cause: Cause | None = None
    """The call that brought it about, if one did."""


def record_job(tx: Transaction, run: Run, effects: Sequence[Effect]) -> None:
    job_id = run.order.job_id
    for effect in effects:
        if isinstance(effect, StateChanged):
            change = Change(tx.now.wall, run.id, job_id, effect.state, run.serial, effect.cause)
            _append(tx, run.station, change)
            if effect.state is State.GONE:
                tx.write("HSET", keys.tombstones(run.station), run.id, job_id)


def record_station(tx: Transaction, station: str) -> None:
    _append(tx, station, Change(tx.now.wall))


def _append(tx: Transaction, station: str, change: Change) -> None:
    stream = keys.changes(station)
    tx.write("XADD", stream, "MAXLEN", "~", CHANGES_KEPT, "*", "change", dump(change))
    tx.write("PUBLISH", keys.WAKE_PUBLISHER, station)
