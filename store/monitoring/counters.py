"""A station's counters for the metrics. They start with its first job, and commits add to them."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

from graph.job import notes
from graph.job.attempt import Status
from graph.job.effects import Effect, VisitEnded
from graph.job.lifecycle import FINISHED, Outcome
from graph.job.notes import JournalEntry
from graph.job.run import Run
from store import keys
from store.redis.database import Database
from store.redis.transaction import Transaction

BOUNDS_MS = (5, 10, 25, 50, 100, 250, 1_000, 2_500, 10_000, 30_000, 120_000, 600_000, 3_600_000)
"""The histograms' buckets. They name stored fields, so one may be added, but none changed."""

_NO_BOUND = "inf"


@dataclass(frozen=True, slots=True)
class Histogram:
    at_most: tuple[int, ...]
    """For each of `BOUNDS_MS`, how many took no longer than that. The last is the total count."""
    total_ms: int


@dataclass(frozen=True, slots=True)
class Counters:
    outcomes: dict[Outcome, int]
    faults: dict[Status, int]
    steps: Histogram
    reactions: Histogram


def count(tx: Transaction, before: Run, after: Run, effects: Sequence[Effect]) -> None:
    key = keys.counters(after.station)
    for effect in effects:
        if isinstance(effect, VisitEnded) and effect.record:
            _time(tx, key, "step", effect.record.ended - effect.record.started)
        elif isinstance(effect, JournalEntry) and isinstance(effect.note, notes.AttemptFailed):
            tx.write("HINCRBY", key, f"fault:{effect.note.status}", 1)
    if before.open and after.state in FINISHED:
        tx.write("HINCRBY", key, f"outcome:{after.outcome}", 1)


def count_reaction(tx: Transaction, station: str, milliseconds: int) -> None:
    _time(tx, keys.counters(station), "reaction", milliseconds)


def read(db: Database, station: str) -> Counters:
    stored = db.redis.hgetall(keys.counters(station))

    def of(field: str) -> int:
        return int(stored.get(field.encode(), 0))

    def histogram(name: str) -> Histogram:
        buckets = (of(f"{name}:{bound}") for bound in (*BOUNDS_MS, _NO_BOUND))
        return Histogram(tuple(accumulate(buckets)), of(f"{name}:total"))

    return Counters(
        {outcome: of(f"outcome:{outcome}") for outcome in Outcome},
        {status: of(f"fault:{status}") for status in (Status.TIMED_OUT, Status.FAILED)},
        histogram("step"),
        histogram("reaction"),
    )


def _time(tx: Transaction, key: str, name: str, milliseconds: int) -> None:
    bound = (*BOUNDS_MS, _NO_BOUND)[bisect_left(BOUNDS_MS, milliseconds)]
    tx.write("HINCRBY", key, f"{name}:{bound}", 1)
    tx.write("HINCRBY", key, f"{name}:total", max(0, milliseconds))
