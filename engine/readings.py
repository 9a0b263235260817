"""Applying a station's readings: many to a commit, in order, and each of them once.

Every reading goes through `advance` on its own, so a value that lasts for one message is still
seen. What the readings share is the round trips to Redis, and the writing of the records.
"""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from engine import routing
from engine.apply import Engine, batch_for
from engine.routing import EquipmentMessage, add_notice
from engine.unit import Unit
from graph.copying import replace
from graph.job.effects import LegFinished, SendStep
from graph.job.inputs import Signal
from graph.job.lifecycle import Refusal
from graph.job.parameters import same
from graph.job.readings import renewed
from graph.job.run import Run
from graph.job.values import merged, require_room, size_of
from graph.names import fold, quote
from store import keys
from store.jobs import index
from store.redis.clock import uptime
from store.redis.format import Damaged
from store.redis.transaction import record_read
from store.stations import run_always, seen_signals, turns
from store.stations.notices import Kind

_WORK_SECONDS = 0.01
"""A commit takes no further reading after this long, so that other stations get their turn."""
_RUNS_AT_ONCE = 50
_TRIES_AT_ONCE = 8
"""After this many commits have lost to other writers, each job gets its own."""
_STEP_POLL_SECONDS = 0.002
_STEP_SECONDS = 0.05
"""The longest that readings wait for a worker to start the steps that a reading has led to."""


class Reading(NamedTuple):
    message: EquipmentMessage
    since: int | None
    """The earliest uptime of this host at which it may have been sent, if that is known."""
    redelivered: bool = False


@dataclass(frozen=True, slots=True)
class Taken:
    count: int
    """How many of the readings, from the first, are safe in Redis."""
    wait_seconds: float = 0
    """If it took none, when to offer them again."""
    moved: bool = False
    """Whether the last one led to a step."""


@dataclass
class _Progress:
    """How far one call of `Readings.take` has come, over the tries of its commits."""

    tries: int = 0
    """The commits that were tried, apart from those that gave the first reading to some runs."""
    served: set[str] = field(default_factory=set)
    """The runs that have the first reading already, if one commit could not give it to all."""


class Readings:
    """Takes the readings of one station, and remembers what lets it take the next ones well."""

    def __init__(self, engine: Engine, station: str) -> None:
        self._engine = engine
        self._station = station
        self._listeners: list[str] = []
        """The runs that took the last readings. They are likely to take the next."""
        self._moved: list[str] = []
        self._moved_at = 0.0
        self._gave_way = False

    def take(self, waiting: Sequence[Reading], *, hurry: bool = False) -> Taken:
        """Apply the first of these readings, and as many more as one commit should have.

        With `hurry` it does not wait for a worker. It then keeps up, but a step that is still on
        its way does not see the readings.
        """
        if hurry or time.monotonic() > self._moved_at + _STEP_SECONDS:
            self._moved = []
        progress = _Progress()
        while True:
            batch = self._engine.transact(lambda unit: self._work(unit, waiting, progress))
            if isinstance(batch, Taken):
                return batch
            if batch.count:
                self._moved, self._moved_at, self._gave_way = batch.moved, time.monotonic(), False
                return Taken(batch.count, moved=bool(batch.moved))
            progress.served.update(batch.runs)
            progress.tries -= 1

    def _work(
        self, unit: Unit, waiting: Sequence[Reading], progress: _Progress
    ) -> "_Batch | Taken":
        unit.gives_way = True
        waiting = batch_for(waiting, progress.tries)
        fingerprints = [each.message.fingerprint for each in waiting]
        self._read_ahead(unit, fingerprints)
        begun = progress.tries or progress.served
        if not begun and (seconds := self._seconds_to_wait(unit)):
            return Taken(0, seconds)
        progress.tries += 1
        unit.station(self._station)  # The commit then fails if another job starts meanwhile.
        beside = [each.run for each in run_always.of_station(unit, self._station) if each.run]
        runs = [*beside, *index.running(unit, self._station)]
        runs = [run_id for run_id in runs if run_id not in progress.served]
        most = _RUNS_AT_ONCE if progress.tries <= _TRIES_AT_ONCE else 1
        partly = len(runs) > most and not waiting[0].message.job_ids
        batch = _Batch(unit, self._station, runs[:most])
        if new := [run_id for run_id in batch.runs if run_id not in self._listeners]:
            unit.read_ahead([record_read(keys.run(run_id)) for run_id in new])
        self._listeners = batch.runs
        seen = seen_signals.among(unit, self._station, fingerprints)
        if partly and fingerprints[0] not in seen:
            # Setting a value twice is harmless, so it counts as seen only once every job has it.
            if not batch.give_to_all(waiting[0]):
                batch.count = 1
        else:
            batch.take(waiting[:1] if progress.served or len(runs) > most else waiting, seen)
        batch.save_station()
        return batch

    def _read_ahead(self, unit: Unit, fingerprints: list[str]) -> None:
        station = self._station
        unit.read_ahead(
            [
                record_read(keys.station(station)),
                run_always.read_of_station(station),
                index.read_running(station),
                turns.read(station),
                *seen_signals.reads(station, fingerprints),
                *(record_read(keys.run(run_id)) for run_id in self._listeners),
            ]
        )

    def _seconds_to_wait(self, unit: Unit) -> float:
        """Readings wait for another writer's turn, but not twice in a row. And they wait for the
        steps that the last reading led to, so that a chart sees a burst as it would a trickle.
        """
        if not self._gave_way and (seconds := turns.seconds_left(unit, self._station)):
            self._gave_way = True
            return seconds
        runs = filter(None, map(unit.run, self._moved))
        visits = (v for run in runs for scope in run.scopes.values() for v in scope.visits.values())
        return _STEP_POLL_SECONDS if any(visit.sent is not None for visit in visits) else 0


class _Batch:
    """The readings of one commit."""

    def __init__(self, unit: Unit, station: str, runs: list[str]) -> None:
        self._unit = unit
        self._name = station
        self.runs = runs
        """The runs that get a reading which names no job."""
        self.count = 0
        self.moved: list[str] = []
        """The runs in which the last reading led to a step."""
        self._signals = unit.station(station).signals
        self._read_at = unit.station(station).read_at
        self._named: dict[tuple[str, ...], Run | None] = {}
        self._damaged: set[str] = set()
        self._uptime = uptime()

    def take(self, waiting: Sequence[Reading], seen: set[str]) -> None:
        """Apply readings until one leads to a step, or the time is up."""
        deadline = time.monotonic() + _WORK_SECONDS
        applied: list[str] = []
        repeats: list[EquipmentMessage] = []
        for reading in waiting:
            message = reading.message
            self.count += 1
            if message.fingerprint in seen:
                repeats += () if reading.redelivered else (message,)
                continue
            seen.add(message.fingerprint)
            applied.append(message.fingerprint)
            if not message.job_ids:
                self.give_to_all(reading)
            elif run := self._job_named_by(message):
                self._give(run, reading)
            if self.moved or time.monotonic() > deadline:
                break
        seen_signals.add(self._unit, self._name, applied)
        self._notice_repeats(repeats)

    def give_to_all(self, reading: Reading) -> bool:
        """Give a reading to the station and its runs. Returns False if there is no room for it."""
        signals = merged(self._signals, reading.message.data)
        try:
            require_room(size_of(signals))
        except Refusal as refusal:
            add_notice(self._unit, reading.message, Kind.UNREADABLE, refusal.message)
            return False
        self._signals = signals
        self._read_at = renewed(self._read_at, self._input(reading), self._unit.now.steady)
        for run in self._open_runs(reading.message):
            self._give(run, reading)
        return True

    def save_station(self) -> None:
        station = self._unit.station(self._name)
        if station.signals is not self._signals:
            self._unit.save_signals(replace(station, signals=self._signals, read_at=self._read_at))

    def _input(self, reading: Reading) -> Signal:
        age = None if reading.since is None else max(0, self._uptime - reading.since)
        return Signal(reading.message.data, age)

    def _open_runs(self, message: EquipmentMessage) -> Iterator[Run]:
        for run_id in self.runs:
            try:
                if run_id not in self._damaged and (run := self._unit.run(run_id)) and run.open:
                    yield run
            except Damaged as error:
                self._damaged.add(run_id)
                reason = f"run {run_id} did not get it: {error}"
                add_notice(self._unit, message, Kind.UNMATCHED, reason)

    def _job_named_by(self, message: EquipmentMessage) -> Run | None:
        run = self._named.get(message.job_ids) or routing.named_job(self._unit, message)
        self._named[message.job_ids] = run
        return run and self._unit.run(run.id)

    def _give(self, run: Run, reading: Reading) -> None:
        applied = self._unit.advance(run, self._input(reading))
        if applied.refused:
            named = replace(reading.message, job_ids=(run.order.job_id,))
            routing.notice_refusal(self._unit, named, applied)
        elif any(isinstance(effect, SendStep | LegFinished) for effect in applied.effects):
            self.moved.append(run.id)

    def _notice_repeats(self, repeats: list[EquipmentMessage]) -> None:
        """Leave a notice if the last word on a signal was dropped, and is not its present value.

        An MQTT last will has the same id each time, and would otherwise be ignored in silence.
        """
        latest = {
            (message.job_ids, fold(name)): (message, name, value)
            for message in repeats
            for name, value in message.data.items()
        }
        present: dict[tuple[str, ...], dict[str, Any]] = {}
        for (job_ids, key), (message, name, value) in latest.items():
            if job_ids not in present:
                run = self._job_named_by(message) if job_ids else None
                signals = run.signals if run else {} if job_ids else self._signals
                present[job_ids] = {fold(each): signals[each] for each in signals}
            if not same(value, present[job_ids].get(key, value)):
                reason = (
                    f"it repeats an earlier message and was dropped, though {quote(name)} has "
                    "another value by now; give each message its own id, or declare the signal "
                    "with max_age_seconds"
                )
                add_notice(self._unit, message, Kind.LATE, reason)
                return
