"""Correcting Flower's task list from the jobs' records.

Events are lost while Flower or Redis is away, so the list could stay wrong for good. Each round
reads the version of every running job, and then only the records that have changed.
"""

import asyncio
import logging
from collections import defaultdict
from collections.abc import Iterator, Set
from typing import NamedTuple

from redis import RedisError

from engine.celery import dispatch, monitor
from engine.celery.protocol import Event
from engine.pending_calls import open_calls, request_for
from graph import ids
from graph.chart.routes import Kind
from graph.clock import Now
from graph.job.effects import Fork, SendCall, SendConverge, SendStep
from graph.job.run import Run
from graph.job.visit import Phase
from stepchord.flower.endings import endings
from stepchord.flower.state import Steps
from store.jobs.runs import load_run
from store.monitoring import census
from store.redis.database import Database
from store.redis.transaction import Transaction
from store.stations.record import station_names

log = logging.getLogger(__name__)

ROUND_SECONDS = 2


class _Snapshot(NamedTuple):
    version: int
    tasks: dict[str, Event]
    """For each task that has not ended, by its id, an event that says what state it is in."""
    calls: list[str]


class Reconciler:
    def __init__(self, db: Database, steps: Steps) -> None:
        self.stations: list[str] = []
        self._db = db
        self._steps = steps
        self._snapshots: dict[str, _Snapshot] = {}
        self._unreadable: set[str] = set()

    async def run(self) -> None:
        while True:
            try:
                await self.reconcile()
            except RedisError:
                pass  # The listener says so.
            except Exception:
                log.exception("could not compare the task list with Redis")
            await asyncio.sleep(ROUND_SECONDS)

    async def reconcile(self) -> None:
        # Taken first: a task that was known by then, and is not in its job's record, has ended.
        unfinished = set(self._steps.unfinished)
        self._steps.catch_up(await asyncio.to_thread(self._read, unfinished))

    def _read(self, unfinished: Set[str]) -> list[Event]:
        shown: dict[str, set[str]] = defaultdict(set)
        for task in unfinished:
            shown[ids.run_of(task) or ""].add(task)
        self.stations = station_names(self._db.redis)
        runs = census.runs_under_way(self._db, self.stations) | shown.keys()
        snapshots, unreadable = {}, set()
        events: list[Event] = []
        for run_id, version in census.versions(self._db, runs).items():
            try:
                snapshot = snapshots[run_id] = self._snapshot(run_id, version)
                events += snapshot.tasks.values()
                events += endings(self._db, run_id, shown[run_id] - snapshot.tasks.keys())
            except RedisError:
                raise
            except Exception:  # One faulty job must not stand in the way of the others.
                if run_id not in self._unreadable:
                    log.exception("could not read run %s", run_id)
                unreadable.add(run_id)
        self._snapshots, self._unreadable = snapshots, unreadable
        calls = {call: r.tasks[call] for r in snapshots.values() for call in r.calls}
        running = census.calls_running(self._db, calls)
        return events + [calls[call] | {"type": "task-started"} for call in running]

    def _snapshot(self, run_id: str, version: int) -> _Snapshot:
        if (last := self._snapshots.get(run_id)) and last.version == version:
            return last
        tx = Transaction(self._db)
        if (run := load_run(tx, run_id)) is None:
            return _Snapshot(version, {}, [])
        tasks = {event["uuid"]: event for event in _open_tasks(run, tx.now)}
        return _Snapshot(version, tasks, list(open_calls(run)))


def _open_tasks(run: Run, now: Now) -> Iterator[Event]:
    def sent(task: SendStep | SendConverge | SendCall, steady: int) -> Event:
        at = (steady + now.wall - now.steady) / 1000
        return monitor.sent(dispatch.describe(run, task)) | {"timestamp": at}

    for scope in run.scopes.values():
        for visit in scope.visits.values():
            label = scope.label + visit.place.name
            since = visit.sent or visit.entered
            if visit.phase is Phase.JOINING:
                yield sent(SendConverge(Fork(visit.id, label, 0)), since)
            elif visit.place.kind is Kind.STEP:
                event = sent(SendStep(visit.id, label), since)
                if visit.started is not None:
                    times = dict.fromkeys(("received", "started"), visit.started / 1000)
                    event |= {"type": "task-waiting", **times}
                yield event
    for attempt_id, (_, attempt) in open_calls(run).items():
        if request := request_for(run, attempt_id):
            yield sent(SendCall(attempt_id, request.call.step, request.call.action), attempt.since)
