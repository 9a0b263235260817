"""Telling the equipment each second that Stepchord could act for its station.

Equipment that misses the heartbeat may switch itself off, and send a hold. So the same commit that
shows Redis to be working also records until when that cannot have happened unnoticed. See
`store.stations.vouching`.
"""

import secrets
import socket
from collections.abc import Callable
from dataclasses import dataclass

from redis import ResponseError

from bridges.mqtt.envelope import Envelope, encode
from bridges.mqtt.link import Link
from bridges.origin import source_of
from bridges.rivals import HEARTBEAT
from bridges.runtime import BridgeRuntime
from engine.celery import names
from engine.celery.protocol import oldest_queued
from engine.log_limits import rate_limited_logger
from engine.unit import Unit
from graph.clock import Now, timestamp
from graph.copying import replace
from store.monitoring import readiness
from store.monitoring.readiness import RECENT_MS
from store.redis.clock import uptime
from store.redis.transaction import Transaction
from store.stations import vouching

log = rate_limited_logger(__name__)

_BEAT_MS = 1_000
_GAP_MS = 2_500
"""Equipment must put up with this long between two heartbeats. Anything longer is a gap."""


@dataclass(slots=True)
class _Unbroken:
    """A station's heartbeats since the last gap, by this host's uptime."""

    first: int
    last: int


class Heartbeat:
    def __init__(
        self, runtime: BridgeRuntime, link: Link, applied_until: Callable[[str], int | None]
    ) -> None:
        """`applied_until` gives the uptime before which all of a station's messages are applied."""
        self._runtime = runtime
        self._link = link
        self._applied_until = applied_until
        self._unbroken: dict[str, _Unbroken] = {}
        self._doubted: set[str] = set()
        self._beat_at = self._heard_at = uptime()

    def seconds_until_due(self, at_most: float) -> float:
        return min(at_most, max(0, self._beat_at - uptime()) / 1000)

    def broker_is_heard(self) -> None:
        """Say that something has come from the broker, so that our heartbeats do reach it."""
        before, self._heard_at = self._heard_at, uptime()
        if self._heard_at - before > RECENT_MS:
            self._unbroken.clear()

    def keep(self) -> None:
        """Send the heartbeats if they are due, and end a station's doubt as soon as that can be."""
        now = uptime()
        try:
            if now >= self._beat_at:
                late = now - self._beat_at > _BEAT_MS / 2
                self._beat_at = (now if late else self._beat_at) + _BEAT_MS
                self._beat(now)
            elif cleared := [each for each in self._doubted if self._is_certain(each, now)]:
                self._vouch(cleared, now)
        except ResponseError as error:
            self._doubted.clear()
            log.warning("no heartbeat goes to the equipment, as Redis takes no commit: %s", error)

    def _beat(self, now: int) -> None:
        stations = list(self._runtime.stations())
        self._doubted = set(stations)
        if not stations:
            return
        db, committed = self._runtime.engine.db, self._vouch(stations, now)
        if not db.witness.replicas_keep_up():
            return
        workers = readiness.workers(db) if readiness.has_swept(Transaction(db)) else []
        stations = [each for each in stations if any(worker.serves(each) for worker in workers)]
        heads = oldest_queued(db, *map(names.station_queue, stations))
        data = {"plant": readiness.plant_name(db.redis), "bridge": self._runtime.identity}
        data["host"] = socket.gethostname()
        for station, head in zip(stations, heads, strict=True):
            waited = 0 if head is None else committed.steady - head
            if waited <= RECENT_MS and uptime() - now <= RECENT_MS:
                self._publish(station, data, committed)

    def _vouch(self, stations: list[str], now: int) -> Now:
        """Commit how long each station is certain for, and return the time of that commit."""
        certain = {each: self._certain_at(each) for each in stations}
        self._doubted -= {each for each in stations if self._is_certain(each, now)}

        def work(unit: Unit) -> Now:
            to_steady = unit.now.steady - uptime() + _GAP_MS
            until = {s: 0 if at is None else at + to_steady for s, at in certain.items()}
            vouching.vouch(unit, until)
            return unit.now

        return self._runtime.engine.transact(work)

    def _is_certain(self, station: str, now: int) -> bool:
        at = self._certain_at(station)
        return at is not None and now - at < _BEAT_MS

    def _certain_at(self, station: str) -> int | None:
        """The latest uptime at which no hold for a missed heartbeat can have been waiting.

        That is when the station's messages were last all applied. If heartbeats have gone out
        without a gap since then, it is the latest of those.
        """
        applied, unbroken = self._applied_until(station), self._unbroken.get(station)
        if applied is None or unbroken is None or applied < unbroken.first:
            return applied
        return max(applied, min(unbroken.last, self._heard_at))

    def _publish(self, station: str, data: dict[str, str], now: Now) -> None:
        attributes = {"time": timestamp(now.wall), "subject": station}
        event = Envelope(secrets.token_hex(16), source_of(station), HEARTBEAT, data, attributes)
        message = encode(event, self._runtime.topics.heartbeat(station), expiry_seconds=2)
        self._link.publish(replace(message, qos=0))
        sent, unbroken = uptime(), self._unbroken.get(station)
        if unbroken and sent - unbroken.last <= _GAP_MS:
            unbroken.last = sent
        else:
            self._unbroken[station] = _Unbroken(sent, sent)
