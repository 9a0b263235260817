"""Turning a committed change into Celery's tasks, chords and results.

A simultaneous branch is a chord whose id is the branch's visit. The first step of each leg is
sent as a member of its header. That task parks like any step; the member reports when the leg's
last step is left, in whichever process that happens. Celery's backend counts the reports, and
sends `converge` after the last.
"""

import json
import logging
from collections.abc import Sequence
from typing import Any

from celery import Celery, Signature
from celery.app.task import Context

from graph.clock import Now
from graph.effects import (
    Effect,
    Fork,
    LegFinished,
    SendCall,
    SendConverge,
    SendStep,
    VisitEnded,
)
from graph.run import Run
from store.database import Database
from store.format import FORMAT
from tasks import monitor, names
from tasks.calls.pending import open_calls
from tasks.factory import make_app
from tasks.settings import Settings

log = logging.getLogger(__name__)

_SENT = "stepchord_sent"
"""A header: the steady time at which a task was sent."""


class Dispatcher:
    def __init__(self, app: Celery) -> None:
        self.app = app

    @classmethod
    def connect(cls, settings: Settings) -> "Dispatcher":
        return cls(make_app(settings))

    def carry_out(self, run: Run, effects: Sequence[Effect], now: Now) -> None:
        """Tasks first, since a machine waits for them; then what only people read."""
        try:
            for effect in effects:
                self._send(run, effect, now)
            for effect in effects:
                if isinstance(effect, VisitEnded):
                    monitor.report_ended(self.app, effect)
        except Exception:
            log.exception("could not reach Celery; the sweeper will send what is owed")

    def report_calls(self, before: Run, after: Run, effects: Sequence[Effect]) -> None:
        """A call's task ends with its attempt, whether or not a worker is left to say so."""
        sent = {effect.attempt for effect in effects if isinstance(effect, SendCall)}
        if not (calls := sent | open_calls(before).keys()):
            return
        try:
            for attempt in sorted(calls - open_calls(after).keys()):
                monitor.report_call_ended(self.app, attempt, effects)
        except Exception:
            log.exception("could not tell Celery that a call has ended")

    def announce_station(self, station: str) -> None:
        try:
            self.app.control.broadcast(names.NEW_STATION, arguments={"station": station})
        except Exception:
            log.exception("could not tell the workers of a station; they will find it")

    def _send(self, run: Run, effect: Effect, now: Now) -> None:
        backend: Any = self.app.backend
        match effect:
            case SendStep(task, visit, step, leg):
                signature = self._task(names.STEP, task, run, now, step=step, visit=visit)
                if leg:
                    body = self._converge(run, leg.fork, now)
                    signature.options.update(
                        group_id=leg.fork.id, group_index=leg.index, chord=body
                    )
                signature.apply_async()
            case Fork():
                backend.set_chord_size(effect.id, effect.legs)
            case LegFinished(leg):
                body = self._converge(run, leg.fork, now)
                member = Context(
                    id=leg.member, group=leg.fork.id, group_index=leg.index, chord=body
                )
                backend.mark_as_done(leg.member, leg.index, request=member, store_result=False)
            case SendConverge(fork):
                self._converge(run, fork, now).apply_async()
            case SendCall(attempt, step, action):
                label = f"{step}/{action}"
                self._task(names.CALL, attempt, run, now, step=label, attempt=attempt).apply_async()

    def _converge(self, run: Run, fork: Fork, now: Now) -> "Signature[Any]":
        return self._task(names.CONVERGE, fork.id, run, now, step=fork.branch, fork=fork.id)

    def _task(
        self, name: str, task_id: str, run: Run, now: Now, **arguments: str
    ) -> "Signature[Any]":
        job = run.order.job_id
        return self.app.signature(
            name,
            kwargs={
                "station": run.station,
                "job": job,
                **arguments,
                "run": run.id,
                "format": FORMAT,
            },
            immutable=True,
            task_id=task_id,
            queue=names.station_queue(run.station),
            shadow=f"{run.station}/{job}/{arguments['step']}",
            headers={_SENT: now.steady},
            ignore_result=True,
        )


def oldest_queued(db: Database, station: str) -> int | None:
    """When the task at the head of a station's queue was sent; None if the queue is empty."""
    message = db.redis.lindex(names.station_queue(station), -1)
    return None if message is None else int(json.loads(message)["headers"].get(_SENT, 0))
