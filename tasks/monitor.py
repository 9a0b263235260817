"""What Celery's result backend and its monitors, such as Flower, are told of a step."""

from typing import Any

import msgspec
from celery import Celery, states

from graph.effects import Ending, VisitEnded

WAITING = "WAITING"
CANCELLED = "CANCELLED"

_SHOWN_CHARACTERS = 1024


class StepFailed(Exception):
    """The step made its job abort."""


def report_waiting(app: Celery, task_id: str, hostname: str) -> None:
    _send(app, "task-waiting", hostname, uuid=task_id)


def report_ended(app: Celery, ended: VisitEnded) -> None:
    backend: Any = app.backend
    record = ended.record
    results = {
        r.name: {"status": r.status, "data": r.data} for r in (record.actions if record else ())
    }
    shown = msgspec.json.encode(results).decode()[:_SHOWN_CHARACTERS]
    runtime = (record.ended - record.started) / 1000 if record else 0
    match ended.ending:
        case Ending.LEFT:
            backend.mark_as_done(ended.task, results)
            _send(app, "task-succeeded", uuid=ended.task, result=shown, runtime=runtime)
        case Ending.FAILED:
            failure = StepFailed(ended.reason)
            backend.store_result(ended.task, failure, states.FAILURE)
            _send(app, "task-failed", uuid=ended.task, exception=repr(failure), result=shown)
        case Ending.CANCELLED:
            backend.store_result(ended.task, {"reason": ended.reason}, CANCELLED)
            _send(app, "task-cancelled", uuid=ended.task, exception=ended.reason, result=shown)


def _send(app: Celery, event_type: str, hostname: str | None = None, **fields: Any) -> None:
    with app.events.default_dispatcher(hostname=hostname) as dispatcher:
        dispatcher.send(event_type, **fields)
