"""The one way out for what a bridge says because of what it found in Redis.

A message waits here until the replicas that the plant requires have all that this thread had read
or written by then. With none required, it goes at the next `flush`. Either way the witness notes
that it was told, so that a Redis which later forgets its cause is found out.
"""

import time
from collections import deque
from collections.abc import Callable, Collection
from functools import partial

from bridges.mqtt.link import Link, Receipt
from bridges.mqtt.message import Message
from store.redis.witness import Witness

_DRAIN_SECONDS = 1


class Outlet:
    """Nothing leaves until `flush` is called."""

    def __init__(self, witness: Witness, gather_seconds: float = 0) -> None:
        """What is in no hurry may gather for some seconds, to share one wait for the replicas."""
        self._gather_seconds = gather_seconds if witness.replicas else 0
        self._witness = witness
        self._losses = witness.losses
        self._waiting: deque[tuple[float, Collection[str], Callable[[], object]]] = deque()

    @property
    def is_waiting(self) -> bool:
        return bool(self._waiting)

    def seconds_until_due(self, at_most: float) -> float:
        """How long the bridge may wait before it calls `flush` again."""
        return min(at_most, self._witness.retry_seconds) if self._waiting else at_most

    def publish(self, link: Link, station: str, message: Message) -> Receipt:
        receipt = Receipt()
        self.when_safe([station], partial(link.publish, message, receipt))
        return receipt

    def when_safe(self, stations: Collection[str], tell: Callable[[], object]) -> None:
        """Have `tell` called in its turn."""
        self._waiting.append((time.monotonic(), stations, tell))

    def flush(self) -> None:
        """Tell all that may be told by now. Raises `LinkBroken`."""
        if self._waiting and time.monotonic() < self._waiting[0][0] + self._gather_seconds:
            return
        while self._waiting:
            since, stations, tell = self._waiting[0]
            self._witness.require_no_loss(self._losses)
            if not self._witness.confirm(stations, since):
                return
            self._waiting.popleft()
            tell()

    def drain(self) -> None:
        """At a clean stop, wait a little for the replicas. What stays here will be done again."""
        self.flush()
        deadline = time.monotonic() + _DRAIN_SECONDS
        while self._waiting and time.monotonic() < deadline:
            time.sleep(self.seconds_until_due(0.01))
            self.flush()
