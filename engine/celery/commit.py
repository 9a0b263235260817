"""A kombu channel that puts what Celery sends into our commit.

Celery's broker and result backend are our Redis. So inside `into(tx)`, the canvas, `apply_async`
and the backend work as ever, but their writes join the transaction. That needs no further round
trip, and a job cannot change without its tasks being queued.
"""

import random
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any

from celery import Celery
from kombu import Connection, Producer
from kombu.transport import virtual
from msgspec.json import encode

from store.redis.transaction import Transaction

_open: ContextVar[Transaction | None] = ContextVar("commit", default=None)
_app: Celery


def send_with(app: Celery) -> None:
    """Name the app whose routes and settings apply to the commits of this process."""
    global _app
    _app = app


def app() -> Any:
    return _app


@contextmanager
def into(tx: Transaction) -> Iterator[Any]:
    """Give the app, whose messages and results go into this transaction until the block ends."""
    token = _open.set(tx)
    try:
        yield _app
    finally:
        _open.reset(token)


def current() -> Transaction | None:
    """The transaction that this thread's messages go into, if there is one."""
    return _open.get()


@cache
def producer() -> Producer:
    """The producer for `into`. It has no socket, so threads and forked processes may share it."""
    return _Producer(Connection(transport=_Transport).channel())


def put(body: object, exchange: str, routing_key: str, **parts: Any) -> None:
    """Hand the channel a message directly. `parts` are its `headers` and `properties`."""
    channel: Any = producer().channel
    message = channel.prepare_message(encode(body), 0, "application/json", "utf-8", **parts)
    channel.basic_publish(message, exchange, routing_key)


class _Producer(Producer):
    """It declares each queue once. kombu copies one each time, to see whether it has."""

    def __init__(self, channel: Any) -> None:
        super().__init__(channel)
        self._declared: set[Any] = set()

    def maybe_declare(self, entity: Any, retry: bool = False, **policy: Any) -> Any:
        if entity not in self._declared:
            super().maybe_declare(entity)
            self._declared.add(entity)


class _Channel(virtual.Channel):
    """It makes the writes that kombu's Redis channel would make."""

    supports_fanout = True

    def _put(self, queue: str, message: Any, **_: Any) -> None:
        _transaction().write("LPUSH", queue, encode(message))

    def _put_fanout(self, exchange: str, message: Any, routing_key: str, **_: Any) -> None:
        tx = _transaction()
        database = tx.db.redis.get_connection_kwargs().get("db", 0)
        topic = f"/{database}.{exchange}/{routing_key}".removesuffix("/")
        tx.write("PUBLISH", topic, encode(message))

    def _next_delivery_tag(self) -> str:
        """kombu's own is a UUID, which costs a system call."""
        return f"{random.getrandbits(128):x}"

    def _queue_bind(self, *_: Any) -> None:
        """Do nothing. A worker binds the queues that it reads."""


class _Transport(virtual.Transport):
    Channel = _Channel


def _transaction() -> Transaction:
    tx = _open.get()
    assert tx, "the producer of a commit is used outside `into`"
    return tx
