"""`apply`: the only way in which a job changes.

It loads the job, calls `advance`, and commits the new record with all that follows from it in
one guarded write, starting again if another writer came first. The little that is done after
the commit is owed by the record, so if it fails the sweeper does it.
"""

import logging
import random
import time
from collections.abc import Callable
from functools import cached_property
from typing import TypeVar

from celery import Celery

from graph.effects import LegFinished
from graph.inputs import Crash, Input
from store.connection import connect
from store.database import Database
from store.runs import load_run
from tasks import dispatch, logbook, names
from tasks.admission import start_next
from tasks.factory import make_app
from tasks.plugins import Plugins, load_plugins
from tasks.residents import tend
from tasks.settings import Settings
from tasks.unit import Applied, FaultyJob, Unit

log = logging.getLogger(__name__)

T = TypeVar("T")

_REASON_CHARACTERS = 500


class Engine:
    """What a process needs in order to change jobs."""

    def __init__(self, settings: Settings, app: Celery | None = None) -> None:
        self.settings = settings
        self.db = Database(connect(settings.redis), settings.record_ttl_seconds)
        self.app = app or make_app(settings)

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
                self._announce(name)
            if name in unit.untended:
                self.tend_residents(name)
            if station.may_start_a_job:
                self.start_jobs(name)
        return outcome

    def start_jobs(self, name: str) -> None:
        """Start a station's next jobs, for as long as it is free."""
        while self._commit(lambda unit: start_next(unit, name))[0]:
            pass

    def tend_residents(self, name: str) -> None:
        """Start or stop the instances of a station's run-always Work Masters, as is due."""
        while self._commit(lambda unit: tend(unit, name))[0]:
            pass

    def _commit(self, work: Callable[[Unit], T]) -> tuple[T, Unit]:
        conflicts = 0
        aborted: set[str] = set()
        while True:
            unit = Unit(self.db)
            try:
                outcome = work(unit)
            except FaultyJob as fault:
                if fault.run.id in aborted:
                    raise
                aborted.add(fault.run.id)
                self._abort(fault)
                continue
            if unit.commit():
                break
            time.sleep(random.uniform(0, min(conflicts, 20) / 1000))  # So that one writer wins.
            conflicts += 1
        for run, effects in unit.advanced:
            try:
                for effect in effects:
                    if isinstance(effect, LegFinished):
                        dispatch.report_leg(self.app, run, effect.leg, unit.now.steady)
            except Exception as error:
                logbook.warn(run, f"the sweeper will make the join, as its chord failed: {error}")
            logbook.tell(run, effects)
        return outcome, unit

    def _abort(self, fault: FaultyJob) -> None:
        """Trying for ever would leave its valves open, and its station taken."""
        reason = f"{fault}, by a fault of Stepchord's: {fault.__cause__!r}"
        log.error("%s %s", logbook.where(fault.run), fault, exc_info=fault.__cause__)
        self.apply(fault.run.id, Crash(reason[:_REASON_CHARACTERS]))

    def _announce(self, station: str) -> None:
        try:
            self.app.control.broadcast(names.NEW_STATION, arguments={"station": station})
        except Exception as error:
            log.warning("could not tell the workers of a station; they will find it: %s", error)
