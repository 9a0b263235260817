"""Which queues a worker reads, and its heartbeat.

A worker that was given queues keeps to them. One that was given none serves every station. It is
told of a new station by remote control, and at each heartbeat it looks for any that it has missed.
Celery's `cancel_consumer` and `add_consumer` change that. The heartbeat tells what it reads now.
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
from graph.copying import replace
from store.monitoring import presence
from store.monitoring.presence import Presence
from store.redis import durability
from store.redis.connection import connect
from store.stations.record import station_names

log = rate_limited_logger(__name__)

_NO_STATION = ("/",)
"""No station can have this name. An empty list would mean every station."""


class Serving(bootsteps.StartStopStep):
    """A step of the worker's start-up.

    Celery starts it each time the worker has connected to Redis.
    """

    requires = ("celery.worker.consumer.tasks:Tasks",)

    def __init__(self, consumer: Any, **options: Any) -> None:
        super().__init__(consumer, **options)
        self._redis = connect(Settings.from_environment().redis)
        sweeps = list(consumer.app.amqp.queues.consume_from) == [names.SWEEP_QUEUE]
        self._presence = Presence("beat") if sweeps else Presence("worker", _stations(consumer))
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
        if self._presence.stations == _NO_STATION:
            stations = "no station's queue"
        log.info("ready: %s", "sweeping" if self._presence.role == "beat" else stations)

    def _heartbeat(self, consumer: Any) -> None:
        if self._presence.role == "beat" and not self._sweeps_go_on():
            log.warning("no heartbeat: sweeps have stopped coming")
            return
        try:
            if _takes_new_stations(consumer):
                for station in station_names(self._redis):
                    _serve(consumer, station)
            if self._presence.role == "worker":
                self._note_stations(_stations(consumer))
            presence.announce(self._redis, self._presence)
        except RedisError as error:
            log.warning("no heartbeat: %s", error)

    def _note_stations(self, stations: tuple[str, ...]) -> None:
        if stations != self._presence.stations:
            before, now = self._presence, replace(self._presence, stations=stations)
            presence.announce(self._redis, now)
            presence.withdraw(self._redis, before)
            self._presence = now

    def _sweeps_go_on(self) -> bool:
        """Whether sweeps still arrive. They are sent by another thread, which could hang or die."""
        if (sweeps := total_count[names.SWEEP]) != self._sweeps:
            self._sweeps, self._swept_at = sweeps, time.monotonic()
        return time.monotonic() - self._swept_at < self._sweep_timeout


@control_command(name=names.NEW_STATION, args=[("station", str)], visible=False)
def serve_station(state: Any, station: str) -> None:
    if _takes_new_stations(state.consumer):
        _serve(state.consumer, station)


def _serve(consumer: Any, station: str) -> None:
    queue = names.station_queue(station)
    if not (queue in consumer.cancelled_queues or consumer.task_consumer.consuming_from(queue)):
        consumer.add_task_queue(queue)


def _takes_new_stations(consumer: Any) -> bool:
    return names.IDLE_QUEUE in consumer.app.amqp.queues.consume_from


def _stations(consumer: Any) -> tuple[str, ...]:
    """The stations whose queues a worker reads, as `Presence` lists them."""
    prefix = names.station_queue("")
    has_lost_one = any(queue.startswith(prefix) for queue in consumer.cancelled_queues)
    if _takes_new_stations(consumer) and not has_lost_one:
        return ()
    queues = sorted(consumer.app.amqp.queues.consume_from)
    return tuple(q.removeprefix(prefix) for q in queues if q.startswith(prefix)) or _NO_STATION
