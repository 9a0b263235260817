"""Knowing how long a message may have waited in the broker.

A message does not say when the broker got it, and the sender's clock cannot be trusted. But when a
marker comes back, everything that the broker had when it was sent has been read: the bridge was
*caught up* at that moment. No later message can be older than that.
"""

from collections import deque
from contextlib import suppress

from redis import ResponseError

from bridges.equipment.markers import CAUGHT_UP, Marker, Markers
from bridges.mqtt.client import SESSION_SECONDS
from bridges.runtime import BridgeRuntime
from store import keys
from store.redis.clock import uptime

_MARK_MS = 450
_SAVE_MS = 1_000
_NO_STATION = "_"
"""The level of the marker's topic, while the plant has no station yet."""


class Backlog:
    """The last moment at which the bridge was caught up. Its times are this host's uptime."""

    def __init__(self, runtime: BridgeRuntime, markers: Markers, *, resumed: bool) -> None:
        """`resumed` says whether the broker had kept a session, and so perhaps messages, for us."""
        self._db = runtime.engine.db
        self._key = keys.caught_up(runtime.client_id)
        self._stations = runtime.stations
        self._station = _NO_STATION
        self._markers = markers
        self._unconfirmed: deque[Marker] = deque()
        now, (stored,) = self._db.clock.read_with([("GET", self._key)])
        self._mark_at = self._save_at = started = uptime()
        self._to_steady = now.steady - started
        self.caught_up: int | None = None
        """None while it is not known."""
        if not resumed:
            self.caught_up = started
        elif stored and stored.isdigit():
            self.caught_up = min(started, int(stored) - self._to_steady)
        self._to_save = self.caught_up

    def keep(self) -> None:
        """Send a marker and save the moment, if either is due. Call this on every turn."""
        while self._unconfirmed and self._unconfirmed[0].receipt.done:
            marker = self._unconfirmed.popleft()
            if marker.receipt.refusal:  # Waiting for it would make every reading too old.
                self.marker_is_back(marker.until)
        now = uptime()
        if now >= self._mark_at:
            self._mark_at = now + _MARK_MS
            if self._station == _NO_STATION:
                self._station = min(self._stations(), default=_NO_STATION)
            self._unconfirmed.append(self._markers.send(self._station, CAUGHT_UP, now))
        if now >= self._save_at:
            self._save_at = now + _SAVE_MS
            self._save()

    def marker_is_back(self, until: int) -> None:
        self.caught_up = until if self.caught_up is None else max(self.caught_up, until)

    def _save(self) -> None:
        """Save the moment that was known at the save before.

        The messages ahead of the latest marker may be received and not yet applied. If this bridge
        died now they would come again, and would be older than that marker.
        """
        moment, self._to_save = self._to_save, self.caught_up
        if moment is None:
            return
        save = ("SET", self._key, moment + self._to_steady, "EX", SESSION_SECONDS)
        with suppress(ResponseError):  # A full Redis can still be read.
            now, _ = self._db.clock.read_with([save])
            self._to_steady = now.steady - uptime()
