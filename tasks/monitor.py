"""What Celery's result backend and its monitors, such as Flower, are told of a step or a call."""

from collections.abc import Sequence
from typing import Any

import msgspec
from celery import Celery, states

from graph.effects import Effect, Ending, Note, VisitEnded
from graph.scope import Status

WAITING = "WAITING"
CANCELLED = "CANCELLED"

_SHOWN_CHARACTERS = 1024


class StepFailed(Exception):
    """The step made its job abort."""


class CallFailed(Exception):
    """The handler failed, or outlived its timeout."""


def report_waiting(app: Celery, task_id: str, hostname: str) -> None:
    _send(app, "task-waiting", hostname, uuid=task_id)


def report_ended(app: Celery, ended: VisitEnded) -> None:
    record = ended.record
    results = {
        r.name: {"status": r.status, "data": r.data} for r in (record.actions if record else ())
    }
    match ended.ending:
        case Ending.LEFT:
            runtime = (record.ended - record.started) / 1000 if record else 0
            _succeeded(app, ended.task, results, runtime=runtime)
        case Ending.FAILED:
            _failed(app, ended.task, StepFailed(ended.reason), results)
        case Ending.CANCELLED:
            _cancelled(app, ended.task, ended.reason, results)


def report_call_ended(app: Celery, attempt: str, effects: Sequence[Effect]) -> None:
    notes = {e.kind: e.details for e in effects if isinstance(e, Note) and _is_of(e, attempt)}
    if fault := notes.get("fault"):
        _failed(app, attempt, CallFailed(fault["reason"]), None)
    elif (result := notes.get("result")) and result["status"] is Status.COMPLETED:
        _succeeded(app, attempt, result.get("data"))
    else:
        _cancelled(app, attempt, "its action was given up", None)


def _is_of(note: Note, attempt: str) -> bool:
    return note.details.get("id") == attempt


def _succeeded(app: Celery, task: str, result: Any, **fields: Any) -> None:
    app.backend.mark_as_done(task, result)
    _send(app, "task-succeeded", uuid=task, result=_shown(result), **fields)


def _failed(app: Celery, task: str, failure: Exception, result: Any) -> None:
    app.backend.store_result(task, failure, states.FAILURE)
    _send(app, "task-failed", uuid=task, exception=repr(failure), result=_shown(result))


def _cancelled(app: Celery, task: str, reason: str, result: Any) -> None:
    app.backend.store_result(task, {"reason": reason}, CANCELLED)
    _send(app, "task-cancelled", uuid=task, exception=reason, result=_shown(result))


def _shown(result: Any) -> str:
    return msgspec.json.encode(result).decode()[:_SHOWN_CHARACTERS]


def _send(app: Celery, event_type: str, hostname: str | None = None, **fields: Any) -> None:
    with app.events.default_dispatcher(hostname=hostname) as dispatcher:
        dispatcher.send(event_type, **fields)
