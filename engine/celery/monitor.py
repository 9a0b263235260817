"""What Celery's result backend and its monitors, such as Flower, are told of a step or a call.

Workers send no task events of their own. Each event is sent by the commit that makes it true. So a
task that came twice, or too late, shows nothing, and a step is never left as STARTED.
"""

from collections.abc import Iterator, Sequence
from typing import Any

from celery.app.task import Context
from msgspec.json import encode

from engine.celery import commit, protocol
from engine.celery.dispatch import Described
from engine.celery.protocol import Event
from engine.pending_calls import open_calls
from graph.job import notes
from graph.job.attempt import Status
from graph.job.effects import Effect, SendCall, VisitEnded, notes_among
from graph.job.run import Run
from graph.job.visit import Ending
from store.redis.transaction import Transaction

WAITING = "WAITING"
CANCELLED = "CANCELLED"

_SHOWN_CHARACTERS = 1024


class StepFailed(Exception):
    """The step made its job abort."""


class CallFailed(Exception):
    """The handler failed, or outlived its timeout."""


def sent(task: Described) -> Event:
    shown = {"name": task.shadow, "args": "()", "kwargs": task.shown}
    return {"type": "task-sent", "uuid": task.id, "routing_key": task.queue, **shown}


def started(request: Context, then: str = "") -> list[Event]:
    """The events that say a worker has taken a task. `then` names a further one to add."""
    where = {"uuid": request.id, "hostname": request.hostname}
    queue = (request.delivery_info or {}).get("routing_key")
    shown = {"name": request.get("shadow"), "args": "()", "kwargs": request.get("kwargsrepr")}
    received = {"type": "task-received", "routing_key": queue, **where, **shown}
    return [received, *({"type": kind, **where} for kind in ("task-started", then) if kind)]


def ended(tx: Transaction, before: Run, after: Run, effects: Sequence[Effect]) -> Iterator[Event]:
    """Store the result of each task that a change has ended, and yield its event.

    This happens in whichever process made the change, because no worker waits for a step to end.
    """
    for effect in effects:
        if isinstance(effect, VisitEnded):
            yield _visit_ended(tx, effect)
    calls = {effect.attempt for effect in effects if isinstance(effect, SendCall)}
    if calls := calls | open_calls(before).keys():
        for attempt in sorted(calls - open_calls(after).keys()):
            yield _call_ended(tx, attempt, effects)


def _visit_ended(tx: Transaction, visit: VisitEnded) -> Event:
    record = visit.record
    results = {
        r.name: {"status": r.status, "data": r.data} for r in (record.actions if record else ())
    }
    match visit.ending:
        case Ending.LEFT:
            runtime = (record.ended - record.started) / 1000 if record else 0
            return _succeeded(tx, visit.task, results) | {"runtime": runtime}
        case Ending.FAILED:
            return _failed(tx, visit.task, StepFailed(visit.reason), results)
        case Ending.CANCELLED:
            return _cancelled(tx, visit.task, visit.reason, results)


def _call_ended(tx: Transaction, attempt: str, effects: Sequence[Effect]) -> Event:
    for note in notes_among(effects):
        match note:
            case notes.AttemptFailed() if note.attempt == attempt:
                return _failed(tx, attempt, CallFailed(note.reason), None)
            case notes.AttemptEnded(status=Status.COMPLETED) if note.attempt == attempt:
                return _succeeded(tx, attempt, note.data)
    return _cancelled(tx, attempt, "its action was given up", None)


def _succeeded(tx: Transaction, task: str, result: Any) -> Event:
    protocol.store_success(tx, task, result)
    return _end("task-succeeded", task, result)


def _failed(tx: Transaction, task: str, failure: Exception, result: Any) -> Event:
    with commit.into(tx) as app:
        app.backend.mark_as_failure(task, failure)
    return _end("task-failed", task, result) | {"exception": repr(failure)}


def _cancelled(tx: Transaction, task: str, reason: str, result: Any) -> Event:
    """Its result is REVOKED, because `AsyncResult.get` waits for one of Celery's own states."""
    with commit.into(tx) as app:
        app.backend.mark_as_revoked(task, reason)
    return _end("task-cancelled", task, result) | {"exception": reason}


def shown_result(result: Any) -> Event:
    return {"result": encode(result).decode()[:_SHOWN_CHARACTERS]}


def _end(kind: str, task: str, result: Any) -> Event:
    return {"type": kind, "uuid": task, **shown_result(result)}
