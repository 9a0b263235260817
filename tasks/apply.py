"""`apply`: the only way in which a job changes.

It loads the job, calls `advance`, and commits the new record with all that follows from it in
one guarded write, starting again if another writer came first. Tasks are sent after the commit.
If that fails the record still says that they are owed, and the sweeper sends them.
"""

import random
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

from graph.advance import advance
from graph.effects import Effect, Refused
from graph.inputs import Admit, Input
from graph.lifecycle import ReturnStatus
from graph.run import Run
from graph.station import Station, account, concerns_station
from store import deadlines, roster
from store.connection import connect
from store.database import Database
from store.runs import load_run, save_run
from store.stations import load_station, save_station
from store.transaction import Transaction
from tasks.dispatch import Dispatcher
from tasks.plugins import Plugins, load_plugins
from tasks.residents import tend
from tasks.settings import Settings

T = TypeVar("T")

UNKNOWN_RUN = Refused(ReturnStatus.UNKNOWN_JOB, "unknown_job", "there is no such job")


@dataclass(frozen=True, slots=True)
class Applied:
    run: Run | None
    effects: list[Effect]

    @property
    def refused(self) -> Refused | None:
        return self.effects[0] if self.effects and isinstance(self.effects[0], Refused) else None


class Unit(Transaction):
    """A transaction that can advance jobs, and keeps their stations in step with them."""

    def __init__(self, db: Database) -> None:
        super().__init__(db)
        self.advanced: list[tuple[Run, Run, list[Effect]]] = []
        """Each change of a run: before, after, and its effects."""
        self.untended: set[str] = set()
        self.saved_stations: dict[str, Station] = {}
        self.new_stations: list[str] = []
        self._stations: dict[str, Station] = {}

    def station(self, name: str) -> Station:
        """The station as this unit has left it. It must be unchanged by others at the commit."""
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

    def mind_residents(self, station: str) -> None:
        """Have them tended after the commit. The unit must save the station too."""
        self.untended.add(station)
        deadlines.owe(self, deadlines.Kind.RESIDENTS, station)

    def advance(self, run: Run | None, input: Input) -> Applied:
        """Advance a run that this unit has loaded or made, or the outcome of its last advance."""
        if run is None:
            return Applied(None, [UNKNOWN_RUN])
        after, effects = advance(run, input, self.now)
        applied = Applied(after, effects)
        if not applied.refused and (effects or after != run):
            if concerns_station(run, after, effects):
                self.save_station(account(self.station(run.station), run, after, effects))
                if after.resident:
                    self.mind_residents(run.station)
            save_run(self, run, after, effects)
            self.advanced.append((run, after, effects))
        return applied


class Engine:
    """What a process needs in order to change jobs: Redis, and a way to send tasks."""

    def __init__(self, settings: Settings, dispatcher: Dispatcher | None = None) -> None:
        self.settings = settings
        self.db = Database(connect(settings.redis), settings.record_ttl_seconds)
        self.dispatcher = dispatcher or Dispatcher.connect(settings)

    @cached_property
    def plugins(self) -> Plugins:
        return load_plugins(self.settings.plugins)

    def apply(self, run_id: str, input: Input) -> Applied:
        return self.transact(lambda unit: unit.advance(load_run(unit, run_id), input))

    def transact(self, work: Callable[[Unit], T]) -> T:
        """Run `work` until its writes commit. It may run several times, so it only reads."""
        outcome, unit = self._commit(work)
        for name, station in unit.saved_stations.items():
            if name in unit.new_stations:
                self.dispatcher.announce_station(name)
            if name in unit.untended:
                self.tend_residents(name)
            if station.may_start_a_job:
                self.start_jobs(name)
        return outcome

    def start_jobs(self, name: str) -> None:
        """Start a station's next jobs, for as long as it is free."""
        while self._commit(lambda unit: _start_next(unit, name))[0]:
            pass

    def tend_residents(self, name: str) -> None:
        """Start or stop the instances of a station's run-always Work Masters, as is due."""
        while self._commit(lambda unit: tend(unit, name))[0]:
            pass

    def _commit(self, work: Callable[[Unit], T]) -> tuple[T, Unit]:
        conflicts = 0
        while True:
            unit = Unit(self.db)
            outcome = work(unit)
            if unit.commit():
                break
            time.sleep(random.uniform(0, min(conflicts, 20) / 1000))  # So that one writer wins.
            conflicts += 1
        for before, after, effects in unit.advanced:
            self.dispatcher.carry_out(after, effects, unit.now)
            self.dispatcher.report_calls(before, after, effects)
        return outcome, unit


def _start_next(unit: Unit, name: str) -> bool:
    station = unit.station(name)
    run_id = roster.next_to_start(unit, name) if station.may_start_a_job else None
    if run_id and unit.advance(load_run(unit, run_id), Admit(station.signals)).refused:
        return False  # It has just changed. The station's deadline stays, for the sweeper.
    if run_id and unit.station(name).may_start_a_job:
        return True
    deadlines.place(unit, deadlines.Kind.STATION, name, None)
    return False
