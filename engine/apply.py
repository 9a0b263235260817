"""`apply`: the only way in which a job changes.

It loads the job, calls `advance`, and commits the new record with all that follows from it in one
guarded write. If another writer came first, it starts again. The little that is done after the
commit is also listed in the record as still to do, so the sweeper does it if this process fails.
"""

import random
import time
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from itertools import count
from typing import TypeVar

from celery import Celery

from engine import logbook, rewinds
from engine.admission import drop_unstartable, start_next
from engine.celery import dispatch, names
from engine.celery.factory import make_app
from engine.log_limits import rate_limited_logger
from engine.plugins.loading import Plugins, load_plugins
from engine.run_always import reconcile
from engine.settings import Settings
from engine.unit import Applied, FaultyJob, Unit
from graph.job.effects import LegFinished, Refused
from graph.job.inputs import Crash, Input
from graph.job.lifecycle import ReturnStatus
from store.jobs.runs import load_run
from store.redis.connection import connect, server_of
from store.redis.database import Database
from store.redis.format import Damaged
from store.redis.lease import Lease
from store.stations import turns

log = rate_limited_logger(__name__)

T = TypeVar("T")

_REASON_CHARACTERS = 500


def batch_for(waiting: Sequence[T], tries: int) -> Sequence[T]:
    """The inputs for a commit after this many lost tries. A short commit wins a race."""
    return waiting[: max(1, len(waiting) >> tries)]


class Engine:
    """What a process needs in order to change jobs."""

    def __init__(self, settings: Settings, app: Celery | None = None) -> None:
        self.settings = settings
        redis = connect(settings.redis)
        self.db = Database(redis, settings.record_ttl_seconds, settings.redis_replicas)
        server_of(redis).on_return(self.look_back)
        self.app = app or make_app(settings)
        self.lease: Lease | None = None
        """In a bridge, its lease, on which every commit then depends.

        Without that, a bridge that had been frozen could wake up and undo the work of its standby.
        """

    @cached_property
    def plugins(self) -> Plugins:
        return load_plugins(self.settings.plugins)

    def apply(self, run_id: str, input: Input) -> Applied:
        """Apply one input to one run.

        If the run is damaged, or the input meets a bug of ours, the input is refused. No error is
        raised, so that the caller goes on to its other jobs.
        """
        try:
            return self.transact(lambda unit: unit.advance(load_run(unit, run_id), input))
        except (Damaged, FaultyJob) as error:
            log.exception("run %s cannot take %s", run_id, type(input).__name__)
            return Applied(None, [Refused(ReturnStatus.INVALID_REQUEST, "internal", str(error))])

    def transact(self, work: Callable[[Unit], T]) -> T:
        """Call `work` with a new unit until that unit commits, and return what `work` returned.

        `work` may run several times, so it must change nothing except through its unit.
        """
        committed: list[Unit] = []
        try:
            return self._commit(work, committed)
        finally:  # Even if the work failed, a job may have been aborted for it.
            for unit in committed:
                self._follow_up_stations(unit)

    def transact_batch(
        self, waiting: Sequence[T], work: Callable[[Unit, Sequence[T]], None]
    ) -> int:
        """Commit the work on the first of these inputs, and on more if no other writer interferes.

        Returns how many of them the commit had.
        """
        tries = count()

        def attempt(unit: Unit) -> int:
            work(unit, batch := batch_for(waiting, next(tries)))
            return len(batch)

        return self.transact(attempt)

    def look_back(self) -> None:
        """After a broken connection, halt each station for which Redis has lost what we told.

        It needs no lease: a bridge that has lost its own may be the only witness.
        """
        if self.db.witness.is_unbroken:
            return
        stations, losses = self.db.witness.lost()
        for name in stations:
            self._commit(partial(rewinds.halt, name=name), [], leased=False)
            log.error("station %r has halted: Redis has lost writes that we had acted on", name)
        self.db.witness.trust(losses, stations)

    def start_jobs(self, name: str, *, after_an_end: bool = False) -> None:
        """Start a station's next jobs, for as long as it is free."""
        while True:
            try:
                if not self._commit(partial(start_next, name=name, after_an_end=after_an_end), []):
                    return
            except FaultyJob as fault:
                self._commit(partial(drop_unstartable, name, fault.run.id, fault), [])

    def reconcile_run_always(self, name: str) -> None:
        """Start and stop instances until each run-always Work Master of a station has its own."""
        while self._commit(lambda unit: reconcile(unit, name), []):
            pass

    def _follow_up_stations(self, unit: Unit) -> None:
        """Do what a commit has made due at its stations, such as starting the next job."""
        for name, station in unit.saved_stations.items():
            if name in unit.new_stations:
                self._announce(name)
            if name in unit.run_always_due:
                self.reconcile_run_always(name)
            if station.may_start_a_job:
                self.start_jobs(name, after_an_end=any(run.ended for run, _ in unit.advanced))

    def _commit(
        self, work: Callable[[Unit], T], committed: list[Unit], *, leased: bool = True
    ) -> T:
        """Like `transact`, without the follow-up.

        Each unit that commits is added to `committed`.
        """
        conflicts = 0
        aborted: set[str] = set()
        while True:
            unit, began = Unit(self.db), time.monotonic()
            try:
                outcome = work(unit)
                unit.hand_over()
            except FaultyJob as fault:
                if not fault.can_be_aborted or fault.run.id in aborted:
                    raise
                aborted.add(fault.run.id)
                self._abort(fault, committed)
                continue
            if self.lease and leased:
                self.lease.guard(unit)
            if unit.commit():
                break
            if conflicts and not unit.gives_way:
                turns.ask(self.db, unit.stations_touched(), time.monotonic() - began)
            time.sleep(random.uniform(0, min(conflicts, 20) / 1000))  # So that one writer wins.
            conflicts += 1
        committed.append(unit)
        for run, effects in unit.advanced:
            try:
                for effect in effects:
                    if isinstance(effect, LegFinished):
                        dispatch.report_leg(self.app, run, effect.leg, unit.now.steady)
            except Exception as error:
                logbook.warn(run, f"the sweeper will make the join, as its chord failed: {error}")
            logbook.log_notes(run, effects)
        return outcome

    def _abort(self, fault: FaultyJob, committed: list[Unit]) -> None:
        """Abort a job that a bug of ours keeps from going on.

        Trying the same input for ever would leave its valves open, and its station taken.
        """
        reason = f"{fault}, by a fault of Stepchord's: {fault.__cause__!r}"
        log.error("%s %s", logbook.where(fault.run), fault, exc_info=fault.__cause__)
        crash = Crash(reason[:_REASON_CHARACTERS])
        self._commit(lambda unit: unit.advance(load_run(unit, fault.run.id), crash), committed)

    def _announce(self, station: str) -> None:
        """Tell the workers of a new station at once.

        Otherwise they find it at their next heartbeat.
        """
        try:
            self.app.control.broadcast(names.NEW_STATION, arguments={"station": station})
        except Exception as error:
            log.warning("could not tell the workers of a station; they will find it: %s", error)
