"""Proving that we have read all that the broker has for a station.

The broker delivers in order. So when a marker that we sent comes back, everything it got before
that marker has been applied. `timeouts` and `starts` each rest on that proof.
"""

import secrets
import time
from dataclasses import dataclass

from bridges.mqtt.link import Link, Receipt
from bridges.mqtt.message import Message
from bridges.mqtt.topics import Topics

START, SILENCE = b"start", b"silence"

_LOST_SECONDS = 2.0
_EXPIRY_SECONDS = 600


@dataclass(frozen=True, slots=True)
class Marker:
    """One that is on its way."""

    topic: str
    until: int
    """The steady time up to which its return proves that all is read."""
    receipt: Receipt
    sent: float

    @property
    def seems_lost(self) -> bool:
        return time.monotonic() - self.sent > _LOST_SECONDS


class Markers:
    def __init__(self, topics: Topics, link: Link) -> None:
        self._topics = topics
        self._link = link
        self.invalidate()

    def invalidate(self) -> None:
        """Those sent so far will prove nothing when they come back."""
        self._signature = secrets.token_hex(8).encode()

    def send(self, station: str, kind: bytes, until: int) -> Marker:
        topic, payload = self._topics.marker(station), b"%s %s %d" % (self._signature, kind, until)
        receipt = self._link.publish(Message(topic, payload, expiry_seconds=_EXPIRY_SECONDS))
        return Marker(topic, until, receipt, time.monotonic())

    def read(self, message: Message) -> tuple[bytes, int] | None:
        """Its kind and its `until`. None if it is disowned, or an earlier connection's."""
        match message.payload.split(b" "):
            case [self._signature, kind, until] if until.isdigit():
                return kind, int(until)
        return None
