"""The sweeper's clock: Celery's beat, with a scheduler for its one task."""

import logging
import time
import uuid
from typing import Any

from celery.beat import Scheduler
from redis import RedisError

from engine.celery import names, protocol
from engine.settings import Settings
from store.redis.connection import connect
from store.redis.database import Database
from store.redis.transaction import Transaction

log = logging.getLogger(__name__)


class SweepScheduler(Scheduler):
    """A beat scheduler that sends the sweep task at a steady rate.

    Celery's own scheduler follows the host's date, so setting the date back would stop every timer.
    It also lets tasks pile up while no worker runs. This one sends no sweep while another is
    queued.
    """

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._settings = Settings.from_environment()
        self._db = Database(connect(self._settings.redis), self._settings.record_ttl_seconds)
        self._next = time.monotonic()
        self._trouble = ""

    def tick(self, *_: Any, **__: Any) -> float:
        """Send a sweep if none is queued, and return the seconds until the next tick."""
        try:
            self._send()
            self._trouble = ""
        except RedisError as error:
            if str(error) != self._trouble:
                log.warning("Redis is not available: %s", error)
            self._trouble = str(error)
        now = time.monotonic()
        self._next = max(self._next + self._settings.sweep_seconds, now)
        return self._next - now

    def _send(self) -> None:
        tx = Transaction(self._db)
        if protocol.is_empty(tx, names.SWEEP_QUEUE):
            queue, task_id = names.SWEEP_QUEUE, str(uuid.uuid4())
            task = protocol.Signature(names.SWEEP, task_id, queue, "", {}, "{}", tx.now.steady)
            protocol.queue_task(tx, task)
            tx.commit()
