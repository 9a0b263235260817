"""The little that we know of Celery's formats: what we read of its queues, results and events.

Only the result of a task that succeeded is written here, because every step has one, and Celery's
backend takes six times as long. A test compares the two.
"""

from collections.abc import Collection, Sequence
from typing import Any

from celery import states
from celery.backends.redis import RedisBackend
from kombu import Exchange
from msgspec.json import decode, encode

from engine.celery import commit
from graph.clock import timestamp
from store.redis.database import Database
from store.redis.transaction import Transaction

ORIGIN = "stepchord"
"""The `hostname` of events that come from no worker."""

SENT = "stepchord_sent"
"""The header with the steady time at which a task was sent."""

_RESULT: Any = RedisBackend.task_keyprefix
_EVENTS = Exchange("celeryev", type="fanout")

Event = dict[str, Any]


def is_empty(tx: Transaction, queue: str) -> bool:
    """Whether a queue is empty. The commit fails if the queue's newest task has changed by then."""
    return tx.watch("LINDEX", queue, 0) is None


def oldest_queued(db: Database, *queues: str) -> list[int | None]:
    """For each queue, when the task at its head was sent; None if the queue is empty."""
    heads = db.round_trips.ask([("LINDEX", queue, -1) for queue in queues]) if queues else ()
    return [None if h is None else int(decode(h)["headers"].get(SENT, 0)) for h in heads]


def store_success(tx: Transaction, task_id: str, result: Any) -> None:
    meta = {
        "status": states.SUCCESS,
        "result": result,
        "traceback": None,
        "children": (),
        "date_done": timestamp(tx.now.wall),
        "task_id": task_id,
    }
    with commit.into(tx) as app:
        app.backend.set(_RESULT + task_id, encode(meta))


def stored_results(db: Database, tasks: Collection[str]) -> dict[str, dict[str, Any] | None]:
    """The result of each task in Celery's backend, or None where it has none any more."""
    found = db.redis.mget([_RESULT + task for task in tasks]) if tasks else []
    return {task: decode(meta) if meta else None for task, meta in zip(tasks, found, strict=True)}


def send_events(tx: Transaction, events: Sequence[Event]) -> None:
    """Send monitoring events. They need no logical clock, as they arrive in the commits' order."""
    common = {"hostname": ORIGIN, "timestamp": tx.now.wall / 1000}
    with commit.into(tx):
        commit.producer().maybe_declare(_EVENTS)
        commit.put([common | event for event in events], _EVENTS.name, "task.multi")
