"""Proving that we have read all that the broker has for a station.

A *marker* is a message that the bridge sends to itself. The broker delivers in order, so when a
marker comes back, everything that the broker got before it has been applied. `timeouts`,
`starts` and `backlog` rely on that.
"""

import secrets
import time
from dataclasses import dataclass

from bridges.mqtt.link import Link, Receipt
from bridges.mqtt.message import Message
from bridges.mqtt.topics import Topics

START, SILENCE, CAUGHT_UP = b"start", b"silence", b"caught-up"

_LOST_SECONDS = 2.0
_EXPIRY_SECONDS = 600


@dataclass(frozen=True, slots=True)
class Marker:
    """A marker that has been sent, and has not yet come back."""

    topic: str
    until: int
    """When it is back, all that was sent before this time has been read."""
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
        """Ignore every marker that has been sent so far, when it comes back."""
        self._signature = secrets.token_hex(8).encode()

    def send(self, station: str, kind: bytes, until: int) -> Marker:
        topic, payload = self._topics.marker(station), b"%s %s %d" % (self._signature, kind, until)
        receipt = self._link.publish(Message(topic, payload, expiry_seconds=_EXPIRY_SECONDS))
        return Marker(topic, until, receipt, time.monotonic())

    def read(self, message: Message) -> tuple[bytes, int] | None:
        """The kind and the `until` of a marker.

        None if it was invalidated, or is not from this link.
        """
        match message.payload.split(b" "):
            case [self._signature, kind, until] if until.isdigit():
                return kind, int(until)
        return None
