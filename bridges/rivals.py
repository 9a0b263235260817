"""Listening for the heartbeats of another plant on the same broker.

Two plants with their own Redis would both take a station's orders, and the equipment would get each
command twice. So a plant does not serve a station while it hears another's heartbeat for it.
"""

import random
import secrets
import time
from contextlib import suppress
from dataclasses import dataclass

from redis import RedisError

from bridges.mqtt.envelope import Unreadable, decode
from bridges.mqtt.link import Link, LinkLost
from bridges.mqtt.message import Message
from bridges.mqtt.topics import Topics
from engine.apply import Engine
from engine.log_limits import rate_limited_logger
from store.monitoring import readiness

log = rate_limited_logger(__name__)

HEARTBEAT = "stepchord.heartbeat.v1"

_LISTEN_SECONDS = 1.2
_POLL_SECONDS = 0.1
_CONNECT_SECONDS = 5.0
_MOST_READ_IN_A_TURN = 2_000
_GONE_SECONDS = (3.0, 6.0)
"""A rival counts as gone after a silence of a random length between these two.

If two plants have given way to each other, one of them then comes back first.
"""


@dataclass(slots=True)
class _Rival:
    identity: str
    """That of its equipment bridge. See `BridgeRuntime.identity`."""
    gone_at: float


class Rivals:
    """It has a link of its own, with a client id that no other process has."""

    def __init__(self, engine: Engine, topics: Topics, stations: tuple[str, ...]) -> None:
        self._engine = engine
        self._topics = topics
        self._filters = [topics.heartbeat(each) for each in stations or ("+",)]
        self._client_id = f"stepchord-listener-{secrets.token_hex(6)}"
        self._link: Link | None = None
        self._our_name = ""
        self._rivals: dict[str, _Rival] = {}
        self._patience = random.uniform(*_GONE_SECONDS)
        self._poll_at = self._connect_at = 0.0
        self._sure_at: float | None = None

    @property
    def stations(self) -> list[str]:
        """The stations that another plant serves."""
        return sorted(self._rivals)

    def serve(self, station: str) -> bool:
        return station in self._rivals

    def include(self, identity: str) -> bool:
        return any(rival.identity == identity for rival in self._rivals.values())

    def connect(self) -> None:
        """Connect, unless that is done. Without the broker, there is no rival to be heard."""
        if self._link:
            return
        try:
            link = Link(self._engine.settings.mqtt, self._client_id, session=False)
        except LinkLost:
            return
        finally:
            self._connect_at = time.monotonic() + _CONNECT_SECONDS
        try:
            link.subscribe(self._filters, retained=False)
        except LinkLost as error:
            log.warning("another plant on this broker would go unnoticed: %s", error)
            self._connect_at += 60
            return
        self._link, now = link, time.monotonic()
        self._sure_at = self._sure_at or now + _LISTEN_SECONDS
        for rival in self._rivals.values():  # It too may need time to reconnect.
            rival.gone_at = now + self._patience

    def listen_long_enough(self) -> None:
        """Return once this process has listened for longer than one heartbeat takes."""
        while self._link and (left := (self._sure_at or 0) - time.monotonic()) > 0:
            self._read(left)

    def listen(self) -> None:
        """Take in what has come. Call this on every turn."""
        if (now := time.monotonic()) < self._poll_at:
            return
        self._poll_at = now + _POLL_SECONDS
        if not self._link and now >= self._connect_at:
            self.connect()
        self._read(0)
        for station in [s for s, rival in self._rivals.items() if rival.gone_at < now]:
            if self._link:
                log.info("the other plant no longer serves station %r", station)
                del self._rivals[station]

    def _read(self, timeout: float) -> None:
        """Read on until nothing is left: each of our own stations adds a heartbeat a second."""
        if not (link := self._link):
            return
        try:
            link.poll(timeout)
            read = 0
            while read < _MOST_READ_IN_A_TURN and (taken := list(iter(link.take, None))):
                link.ack(*taken)
                for delivery in taken:
                    self._hear(delivery.message)
                read += len(taken)
                link.poll(0)
        except LinkLost:
            self._link = None

    def _hear(self, message: Message) -> None:
        if self._our_name and self._our_name.encode() in message.payload:
            return
        with suppress(Unreadable, RedisError):
            event, place = decode(message), self._topics.parse(message.topic)
            plant = event.data.get("plant") if isinstance(event.data, dict) else None
            if not (place and plant and event.type == HEARTBEAT):
                return
            if place.station not in self._rivals:  # An emptied Redis gives our plant a new name.
                self._our_name = readiness.plant_name(self._engine.db.redis)
                if plant == self._our_name:
                    return
                text = (
                    "another plant serves station %r, so this one does not: plant %.40r, on %.80r"
                )
                log.error(text, place.station, plant, event.data.get("host", "an unknown host"))
            identity = str(event.data.get("bridge"))
            self._rivals[place.station] = _Rival(identity, time.monotonic() + self._patience)
