"""Writing what Celery keeps in Redis, as part of our own commit.

Celery's broker and result backend are our Redis. So the commit that calls for a task, a result or
an event can write it too. That needs no further round trip, and neither can happen without the
other. A test compares these formats with those that Celery itself writes.
"""

from base64 import b64encode
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from msgspec.json import decode, encode

import celeryconfig
from graph.clock import timestamp
from store.redis.database import Database
from store.redis.transaction import Transaction

ORIGIN = "stepchord"
"""The `hostname` of events that come from no worker."""

_SENT = "stepchord_sent"
"""The header with the steady time at which a task was sent."""
_READY = ("SUCCESS", "FAILURE")

Event = dict[str, Any]


@dataclass(frozen=True, slots=True)
class Signature:
    name: str
    id: str
    queue: str
    shadow: str
    """The name under which monitors show the task."""
    kwargs: dict[str, Any]
    shown: str
    """The arguments, as monitors show them."""
    sent: int

    def as_dict(self) -> dict[str, Any]:
        """The form in which Celery passes the body of a chord around."""
        options = {
            "task_id": self.id,
            "queue": self.queue,
            "shadow": self.shadow,
            "kwargsrepr": self.shown,
            "headers": {_SENT: self.sent},
            "ignore_result": True,
        }
        return {"task": self.name, "kwargs": self.kwargs, "options": options, "immutable": True}


@dataclass(frozen=True, slots=True)
class Membership:
    """A task's place in the header of a chord. The chord has the id of its body."""

    index: int
    body: Signature


def queue_task(tx: Transaction, task: Signature, member: Membership | None = None) -> None:
    headers = {
        "lang": "py",
        "task": task.name,
        "id": task.id,
        "root_id": task.id,
        "shadow": task.shadow,
        "group": member.body.id if member else None,
        "group_index": member.index if member else None,
        "retries": 0,
        "timelimit": (None, None),
        "argsrepr": "()",
        "kwargsrepr": task.shown,
        "ignore_result": True,
        _SENT: task.sent,
    }
    canvas = {"callbacks": None, "errbacks": None, "chain": None}
    body = ((), task.kwargs, canvas | {"chord": member.body.as_dict() if member else None})
    tx.write("LPUSH", task.queue, _message(body, headers, "", task.queue, f"{task.id}/{task.sent}"))


def is_empty(tx: Transaction, queue: str) -> bool:
    """Whether a queue is empty. The commit fails if the queue's newest task has changed by then."""
    return tx.watch("LINDEX", queue, 0) is None


def oldest_queued(db: Database, *queues: str) -> list[int | None]:
    """For each queue, when the task at its head was sent; None if the queue is empty."""
    heads = db.round_trips.ask([("LINDEX", queue, -1) for queue in queues]) if queues else ()
    return [None if h is None else int(decode(h)["headers"].get(_SENT, 0)) for h in heads]


def open_chord(tx: Transaction, chord_id: str, size: int) -> None:
    key = f"celery-taskset-meta-{chord_id}.s"
    tx.write("SET", key, size, "EX", celeryconfig.result_chord_expires)


def store_result(tx: Transaction, task_id: str, state: str, result: Any) -> None:
    meta = {
        "status": state,
        "result": result,
        "traceback": None,
        "children": (),
        "date_done": timestamp(tx.now.wall) if state in _READY else None,
        "task_id": task_id,
    }
    key, stored = _result_key(task_id), encode(meta)
    tx.write("SET", key, stored, "EX", celeryconfig.result_expires)
    tx.write("PUBLISH", key, stored)


def stored_results(db: Database, tasks: Collection[str]) -> dict[str, dict[str, Any] | None]:
    """The result of each task in Celery's backend, or None where it has none any more."""
    found = db.redis.mget([_result_key(task) for task in tasks]) if tasks else []
    return {task: decode(meta) if meta else None for task, meta in zip(tasks, found, strict=True)}


def exception(error: Exception) -> dict[str, Any]:
    """The result of a task that failed."""
    kind = type(error)
    return {"exc_type": kind.__name__, "exc_message": error.args, "exc_module": kind.__module__}


def send_events(tx: Transaction, events: Sequence[Event]) -> None:
    """Send monitoring events. They need no logical clock, as they arrive in the commits' order."""
    number = tx.db.redis.get_connection_kwargs().get("db", 0)
    common = {"hostname": ORIGIN, "timestamp": tx.now.wall / 1000}
    message = _message([common | event for event in events], {}, "celeryev", "task.multi", ORIGIN)
    tx.write("PUBLISH", f"/{number}.celeryev/task.multi", message)


def _result_key(task_id: str) -> str:
    return f"celery-task-meta-{task_id}"


def _message(body: object, headers: dict[str, Any], exchange: str, key: str, tag: str) -> bytes:
    properties = {
        "delivery_info": {"exchange": exchange, "routing_key": key},
        "delivery_tag": tag,
        "body_encoding": "base64",
    }
    return encode(
        {
            "body": b64encode(encode(body)).decode(),
            "content-encoding": "utf-8",
            "content-type": "application/json",
            "headers": headers,
            "properties": properties,
        }
    )
