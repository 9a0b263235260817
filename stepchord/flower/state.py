"""What Flower knows of tasks.

Celery's own bookkeeping does not fit our events. It would list their sender as a worker, and take a
step's end for a heartbeat. It would also keep an index entry and a metric for each task name, and
we have a name for every job and step. So task events are applied here, and only workers' events go
on to Flower.
"""

from collections.abc import Iterable
from typing import Any

from celery import states
from flower.events import EventsState

from engine.celery.monitor import CANCELLED, WAITING
from engine.celery.protocol import ORIGIN, Event

UNKNOWN = "UNKNOWN"
"""The state of a task that has ended, when Redis no longer says how."""

_UNDER_WAY = (states.PENDING, states.RECEIVED, states.STARTED, WAITING)
_STATES = {
    "task-sent": states.PENDING,
    "task-received": states.RECEIVED,
    "task-started": states.STARTED,
    "task-waiting": WAITING,
    "task-succeeded": states.SUCCESS,
    "task-failed": states.FAILURE,
    "task-cancelled": CANCELLED,
    "task-unknown": UNKNOWN,
}
_SHOWN = ("name", "args", "kwargs", "routing_key", "result", "exception", "runtime")
_TIMES = ("sent", "received", "started", "succeeded", "failed")
_TASK_LABEL = "stepchord"


class Steps(EventsState):  # type: ignore[misc]
    """Flower's state of tasks and workers. Use it only on the thread of the event loop."""

    def __init__(self, **limits: int) -> None:
        super().__init__(**limits)
        self.unfinished: dict[str, Any] = {}

    def event(self, event: Event) -> None:
        if not event["type"].startswith("task-"):
            if "active" in event:
                event["active"] = self._running_on(event["hostname"])
            super().event(event)
        # An event with a pid comes from a worker itself, because another monitor asked for those.
        elif event["type"] in _STATES and "pid" not in event:
            self._apply(event)

    def catch_up(self, events: Iterable[Event]) -> None:
        """Apply the reconciler's events, except where a real event has already told more."""
        for event in events:
            known = self.tasks.data.get(event["uuid"])
            if not (known and known.name) or _rank(_STATES[event["type"]]) > _rank(known.state):
                self._apply(event)

    def task_types(self) -> list[str]:
        return sorted({task.name for task in self.tasks.data.values() if task.name})

    def _apply(self, event: Event) -> None:
        kind, state = event["type"], _STATES[event["type"]]
        evicted = self._eviction_candidate(event["uuid"])
        task, created = self.get_or_create_task(event["uuid"])
        news = created or _rank(state) > _rank(task.state)
        if _rank(state) >= _rank(task.state):
            task.state, task.timestamp = state, event["timestamp"]
        if (moment := kind.removeprefix("task-")) in _TIMES and not getattr(task, moment):
            setattr(task, moment, event["timestamp"])
        vars(task).update({name: event[name] for name in _SHOWN + _TIMES if name in event})
        if (hostname := event.get("hostname", ORIGIN)) != ORIGIN:
            news = news or task.worker is None
            task.worker, _ = self.get_or_create_worker(hostname)
        if news:
            self._count(task, kind)

        if task.state in _UNDER_WAY:
            self.unfinished[task.uuid] = task
        else:
            self.unfinished.pop(task.uuid, None)
        self.unfinished.pop(evicted, None)
        self._index_task(task, evicted)

    def _count(self, task: Any, kind: str) -> None:
        worker = task.worker.hostname if task.worker else ""
        if worker:
            self.counter[worker][kind] += 1
        self.metrics.events.labels(worker, kind, _TASK_LABEL).inc()
        if kind == "task-succeeded" and task.runtime is not None:
            self.metrics.runtime.labels(worker, _TASK_LABEL).observe(task.runtime)

    def _running_on(self, hostname: str) -> int:
        """How many handlers a worker is running.

        Its own count omits them, as their tasks have parked.
        """
        started = (task for task in self.unfinished.values() if task.state == states.STARTED)
        return sum(1 for task in started if task.worker and task.worker.hostname == hostname)


def _rank(state: str) -> int:
    """How far a task has come. A task only moves forward, however often it is sent."""
    return _UNDER_WAY.index(state) if state in _UNDER_WAY else len(_UNDER_WAY)
