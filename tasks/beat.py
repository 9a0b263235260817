"""The scheduler of Celery's beat. It sends the sweep, and the other entries of `beat_schedule`."""

import logging
import time
from typing import Any

from celery import schedules
from celery.beat import Scheduler
from redis import RedisError

from engine.celery import commit, names, protocol
from engine.log_limits import rate_limited_logger
from engine.settings import Settings
from store.redis.connection import connect
from store.redis.database import Database
from store.redis.transaction import Transaction

log = logging.getLogger(__name__)
limited = rate_limited_logger(f"{__name__}.entries")


class SweepScheduler(Scheduler):
    """A beat scheduler that counts intervals on the monotonic clock, and keeps no file.

    Celery's own follows the host's date, so setting the date back would stop every timer. It also
    lets tasks pile up while no worker runs. This one sends no sweep while another is queued.
    """

    schedule: Any
    max_interval: Any

    def __init__(self, *arguments: Any, **options: Any) -> None:
        self._settings = Settings.from_environment()
        self._db = Database(connect(self._settings.redis), self._settings.record_ttl_seconds)
        self._due: dict[str, float] = {}
        """When each entry with a plain interval is next due."""
        self._trouble = ""
        options["lazy"] = False
        super().__init__(*arguments, **options)

    def setup_schedule(self) -> None:
        """Add the sweep if `beat_schedule` was replaced by one without it. Timers depend on it."""
        super().setup_schedule()
        if all(entry.task != names.SWEEP for entry in self.schedule.values()):
            self.add(name=names.SWEEP, task=names.SWEEP, schedule=self._settings.sweep_seconds)
        for entry in self.schedule.values():
            if entry.task == names.SWEEP:  # Whatever `task_routes` says.
                entry.options = {**entry.options, "queue": names.SWEEP_QUEUE}
                self._due[entry.name] = time.monotonic()

    def tick(self, *_: Any, **__: Any) -> float:
        """Send what is due, and return the seconds until the next tick.

        An entry that falls due while Redis is away stays due, and is sent once when it is back.
        """
        wake = time.monotonic() + self.max_interval
        for entry in list(self.schedule.values()):
            try:
                wake = min(wake, self._look_at(entry))
            except RedisError as error:
                if str(error) != self._trouble:
                    log.warning("Redis is not available: %s", error)
                self._trouble = str(error)
                return self._settings.sweep_seconds
            except Exception as error:  # One faulty entry must not stop the sweeps.
                limited.error("the entry %r of beat_schedule is not sent: %r", entry.name, error)
        return max(0, wake - time.monotonic())

    def _look_at(self, entry: Any) -> float:
        """Send an entry if it is due. Returns the monotonic time at which to look again."""
        now, rule = time.monotonic(), entry.schedule
        if type(rule) is not schedules.schedule or rule.relative:
            is_due, seconds = entry.is_due()
            if is_due:
                self._send(entry)
            return now + float(self.max_interval if seconds is None else seconds)
        due = self._due.setdefault(entry.name, now + rule.seconds)
        if now >= due:
            self._send(entry)
            now, due = time.monotonic(), due + rule.seconds
            self._due[entry.name] = due if due > now else now + rule.seconds
        return self._due[entry.name]

    def _send(self, entry: Any) -> None:
        tx = Transaction(self._db)
        if entry.task != names.SWEEP or protocol.is_empty(tx, names.SWEEP_QUEUE):
            with commit.into(tx):
                self.apply_async(entry, advance=False)
            tx.commit()
        self.reserve(entry)
        self._trouble = ""
