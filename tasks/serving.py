"""Which queues a worker reads, and its heartbeat.

A worker that was given queues keeps to them. One that was given none serves every station. It is
told of a new station by remote control, and at each heartbeat it looks for any that it has missed.
"""

import time
from contextlib import suppress
from typing import Any

from celery import bootsteps
from celery.worker.control import control_command
from celery.worker.state import total_count
from redis import RedisError

from engine.celery import names
from engine.log_limits import rate_limited_logger
from engine.settings import Settings
from store.monitoring import presence
from store.monitoring.presence import Presence
from store.redis import durability
from store.redis.connection import connect
from store.stations.record import station_names

log = rate_limited_logger(__name__)


class Serving(bootsteps.StartStopStep):
    """A step of the worker's start-up.

    Celery starts it each time the worker has connected to Redis.
    """

    requires = ("celery.worker.consumer.tasks:Tasks",)

    def __init__(self, consumer: Any, **options: Any) -> None:
        super().__init__(consumer, **options)
        self._redis = connect(Settings.from_environment().redis)
        queues = sorted(consumer.app.amqp.queues.consume_from)
        prefix = names.station_queue("")
        stations = tuple(q.removeprefix(prefix) for q in queues if q.startswith(prefix))
        self._presence = Presence("beat" if queues == [names.SWEEP_QUEUE] else "worker", stations)
        self._every_station = names.IDLE_QUEUE in queues
        self._timer: Any = None
        self._sweep_timeout = presence.HUNG_SECONDS + 2 * Settings.from_environment().sweep_seconds
        self._sweeps, self._swept_at = 0, time.monotonic()

    def start(self, consumer: Any) -> None:
        self._swept_at = time.monotonic()
        self._timer = consumer.timer.call_repeatedly(
            presence.HEARTBEAT_SECONDS, self._heartbeat, (consumer,)
        )
        consumer.call_soon(self._announce_ready, consumer)

    def stop(self, consumer: Any) -> None:
        if self._timer:
            self._timer.cancel()

    def shutdown(self, consumer: Any) -> None:
        self.stop(consumer)
        with suppress(RedisError):
            presence.withdraw(self._redis, self._presence)

    def _announce_ready(self, consumer: Any) -> None:
        self._heartbeat(consumer)
        with suppress(RedisError):
            durability.warn(self._redis)
        stations = ", ".join(self._presence.stations) or "every station"
        log.info("ready: %s", "sweeping" if self._presence.role == "beat" else stations)

    def _heartbeat(self, consumer: Any) -> None:
        if self._presence.role == "beat" and not self._sweeps_go_on():
            log.warning("no heartbeat: sweeps have stopped coming")
            return
        try:
            if self._every_station:
                for station in station_names(self._redis):
                    _serve(consumer, station)
            presence.announce(self._redis, self._presence)
        except RedisError as error:
            log.warning("no heartbeat: %s", error)

    def _sweeps_go_on(self) -> bool:
        """Whether sweeps still arrive. They are sent by another thread, which could hang or die."""
        if (sweeps := total_count[names.SWEEP]) != self._sweeps:
            self._sweeps, self._swept_at = sweeps, time.monotonic()
        return time.monotonic() - self._swept_at < self._sweep_timeout


@control_command(name=names.NEW_STATION, args=[("station", str)], visible=False)
def serve_station(state: Any, station: str) -> None:
    if names.IDLE_QUEUE in state.app.amqp.queues.consume_from:
        _serve(state.consumer, station)


def _serve(consumer: Any, station: str) -> None:
    queue = names.station_queue(station)
    if not consumer.task_consumer.consuming_from(queue):
        consumer.add_task_queue(queue)
