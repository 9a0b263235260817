"""One commit: the change of some jobs, and all that follows from it."""

from collections.abc import Sequence
from dataclasses import dataclass

from redis import RedisError

from engine.celery import dispatch, monitor, protocol
from graph.advance import advance
from graph.job.effects import Effect, Refused, Sampled
from graph.job.inputs import Crash, Deny, Grant, Input, Request, Signal
from graph.job.lifecycle import ReturnStatus
from graph.job.run import Run
from graph.resources.arbiter import Arbiter
from graph.station.station import Station, account, concerns_station
from store.jobs import deadlines
from store.jobs.runs import load_run, save_run
from store.redis.database import Database
from store.redis.faultpoints import Point, reach
from store.redis.format import Damaged, NewerFormat
from store.redis.transaction import Transaction
from store.stations import vouching
from store.stations.record import load_station, save_station, write_station
from store.stations.shared_equipment import StoredRegister

UNKNOWN_RUN = Refused(ReturnStatus.UNKNOWN_JOB, "unknown_job", "there is no such job")


class FaultyJob(Exception):
    """A bug of ours keeps a job from taking an input that it cannot do without."""

    def __init__(self, run: Run, input: Input) -> None:
        super().__init__(f"{type(input).__name__} could not be applied")
        self.run = run
        self.can_be_aborted = run.open and not isinstance(input, Crash)


@dataclass(frozen=True, slots=True)
class Applied:
    """A run after an input, and the input's effects. `run` is None if there was no such run."""

    run: Run | None
    effects: list[Effect]

    @property
    def refused(self) -> Refused | None:
        return self.effects[0] if self.effects and isinstance(self.effects[0], Refused) else None


class Unit(Transaction):
    """A unit of work: one transaction that advances jobs, and updates stations and Celery."""

    def __init__(self, db: Database) -> None:
        super().__init__(db)
        self.advanced: list[tuple[Run, list[Effect]]] = []
        self.events: list[protocol.Event] = []
        """The monitoring events for Flower that leave with the commit."""
        self.run_always_due: set[str] = set()
        self.saved_stations: dict[str, Station] = {}
        self.new_stations: list[str] = []
        self.gives_way = False
        """Whether it is a commit of readings, which waits when another writer asks for a turn."""
        self._arbiter: Arbiter | None = None
        self._stations: dict[str, Station] = {}
        self._runs: dict[str, Run | None] = {}
        self._unsaved: dict[str, tuple[Run, list[Effect]]] = {}
        """For each run that only readings have changed: the run before them, and their effects."""
        self._doubts: dict[str, int | None] = {}
        self._sends_tasks = False

    @property
    def arbiter(self) -> Arbiter:
        if self._arbiter is None:
            self._arbiter = Arbiter(StoredRegister(self), lambda: self.now.wall)
        return self._arbiter

    def run(self, run_id: str) -> Run | None:
        """The run, with this unit's changes so far. The commit fails if another has changed it."""
        if run_id not in self._runs:
            self._runs[run_id] = load_run(self, run_id)
        return self._runs[run_id]

    def advance(self, run: Run | None, input: Input) -> Applied:
        """Apply an input to a run, and add all that follows from it to this unit's writes.

        The run must have been loaded or made in this unit, or returned by this unit's last
        `advance`.
        """
        if run is None:
            return Applied(None, [UNKNOWN_RUN])
        try:
            doubted_since = self._doubted_since(run.station)
            after, effects = advance(run, input, self.now, doubted_since)
            applied = Applied(after, effects)
            if applied.refused:
                return applied
            self._runs[run.id] = after
            before, gathered = self._unsaved.pop(run.id, (run, []))
            gathered += effects
            if isinstance(input, Signal) and all(isinstance(each, Sampled) for each in effects):
                self._unsaved[run.id] = before, gathered
            elif gathered or after != before:
                self._save(before, after, gathered)
        except (RedisError, NewerFormat):
            raise
        except Exception as error:
            if isinstance(input, Request):
                raise
            raise FaultyJob(run, input) from error
        return applied

    def hand_over(self) -> None:
        """Give shared equipment to the jobs that can now have it, at any station.

        This comes after the unit's own work, which may have loaded one of those jobs.
        """
        if self._arbiter:
            self._arbiter.settle(self._tell)

    def _tell(self, run_id: str, verdict: Grant | Deny) -> bool:
        try:
            run = self.run(run_id)
        except Damaged:
            return False
        return not self.advance(run, verdict).refused

    def send(self, run: Run, effects: Sequence[Effect]) -> None:
        """Queue the tasks among these effects."""
        for task in dispatch.send(self, run, effects):
            self.events.append(monitor.sent(task))
            self._sends_tasks = True

    def station(self, name: str) -> Station:
        """The station, with this unit's changes so far.

        The commit fails if another has changed it.
        """
        if name not in self._stations:
            found = load_station(self, name)
            self._stations[name] = found or Station(name)
            if found is None:
                self.new_stations.append(name)
        return self._stations[name]

    def save_station(self, station: Station) -> None:
        name = station.name
        before = self.station(name)
        new = name in self.new_stations and name not in self.saved_stations
        save_station(self, before, station, new=new)
        self._stations[name] = self.saved_stations[name] = station

    def save_signals(self, station: Station) -> None:
        """Save a station of which only the signals have changed. That makes nothing due there."""
        if station.name in self.new_stations:
            self.save_station(station)
        else:
            write_station(self, station)
            self._stations[station.name] = station

    def stations_touched(self) -> set[str]:
        """The stations whose record, or one of whose runs, this unit depends on."""
        return {*self._stations, *(run.station for run in self._runs.values() if run)}

    def reconcile_run_always_later(self, station: str) -> None:
        """Have a station's run-always instances started or stopped after the commit.

        The unit must save the station too.
        """
        self.run_always_due.add(station)
        deadlines.owe(self, deadlines.Kind.RUN_ALWAYS, station)

    def _doubted_since(self, station: str) -> int | None:
        if station not in self._doubts:
            self._doubts[station] = vouching.doubted_since(self, station)
        return self._doubts[station]

    def _save(self, before: Run, after: Run, effects: list[Effect]) -> None:
        if concerns_station(before, after, effects):
            self.save_station(account(self.station(after.station), before, after, effects))
            if after.run_always:
                self.reconcile_run_always_later(after.station)
        if before.resources or before.agenda.claims or after.agenda.claims:
            self.arbiter.follow(before, after, effects)
        save_run(self, before, after, effects)
        self.events += monitor.ended(self, before, after, effects)
        self.send(after, effects)
        self.advanced.append((after, effects))

    def commit(self) -> bool:
        while self._unsaved:
            run_id, (before, effects) = self._unsaved.popitem()
            self._save(before, self._runs[run_id] or before, effects)
        if self.events:
            protocol.send_events(self, self.events)
        if self._sends_tasks:
            reach(Point.BEFORE_TASK_SEND)
        committed = super().commit()
        if committed and self._sends_tasks:
            reach(Point.AFTER_TASK_SEND)
        return committed
