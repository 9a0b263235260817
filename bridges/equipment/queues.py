"""One station's messages, applied in the order in which they came, many to a commit."""

import logging
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice

from redis import RedisError

from bridges.equipment.inbound import Meaning, Understood, apply_alone, understand, unreadable
from bridges.mqtt.link import Delivery
from bridges.mqtt.topics import ParsedTopic
from engine import routing
from engine.apply import Engine
from engine.readings import Reading, Readings
from store.redis.clock import uptime
from store.redis.format import NewerFormat

log = logging.getLogger(__name__)

_MOST_READINGS = 256
_MOST_REPLIES = 16
"""The first reply's next step waits for the commit, and its worker may be idle meanwhile."""
_GATHER_MS = 5
"""After a commit of readings that led to nothing, the next ones gather for this long."""
_HURRY_MS = 1_000
_FRESH_MS = 1_000
"""Markers go only now and then, so a bridge that was caught up this recently has no backlog."""


@dataclass(slots=True)
class Arrival:
    """A message that has been received, and not yet acknowledged."""

    delivery: Delivery
    topic: ParsedTopic | None
    at: int
    """The host's uptime when it was received."""
    caught_up: int | None
    """The uptime at which the bridge had last been caught up by then, if that is known."""
    understood: Understood | None = None
    done: bool = False

    @property
    def since(self) -> int | None:
        """The earliest uptime at which it may have been sent, if that is known."""
        if self.caught_up is None or self.delivery.message.retain:
            return None
        return self.at if self.at - self.caught_up < _FRESH_MS else self.caught_up


class StationQueue:
    def __init__(self, engine: Engine, station: str, is_behind: Callable[[str], bool]) -> None:
        self._engine = engine
        self._station = station
        self._is_behind = is_behind
        self._readings = Readings(engine, station)
        self.waiting: deque[Arrival] = deque()
        self._retry_at = self._gather_until = 0
        self._alone = 0
        """How many of the next messages get a commit each, because one of them meets a bug."""

    @property
    def due_at(self) -> int:
        """The uptime from which it wants its next turn."""
        last = self.waiting[-1].topic
        gathers = len(self.waiting) < _MOST_READINGS and last and last.leaf == "events"
        return max(self._retry_at, self._gather_until if gathers else 0)

    def is_next_anonymous(self) -> bool:
        return self._understood(self.waiting[0]).anonymous

    def apply_next(self) -> None:
        """Apply the first message, with those like it that follow. It must not be a marker."""
        first = self._understood(self.waiting[0])
        batch = list(self._batch(first))
        try:
            applied = self._apply(first, batch)
        except (RedisError, NewerFormat):
            raise
        except Exception as error:  # It would come again for ever, and block every other message.
            if len(batch) > 1:
                self._alone = len(batch)
                return
            message, applied = batch[0].delivery.message, 1
            log.exception("could not apply a message on %r", message.topic)
            failed = unreadable(self._station, message, f"it could not be applied: {error!r}")
            apply_alone(self._engine, failed, from_backlog=False)
        self.finish(applied)

    def finish(self, count: int) -> None:
        """Take the first messages out of the queue, so that they may be acknowledged."""
        self._alone = max(0, self._alone - count)
        for _ in range(count):
            self.waiting.popleft().done = True

    def _batch(self, first: Understood) -> Iterator[Arrival]:
        most = {Meaning.READING: _MOST_READINGS, Meaning.REPLY: _MOST_REPLIES}.get(first.meaning, 1)
        yield self.waiting[0]
        for arrival in islice(self.waiting, 1, 1 if self._alone or first.anonymous else most):
            if arrival.topic and arrival.topic.leaf == "marker":
                return
            understood = self._understood(arrival)
            if understood.meaning is not first.meaning or understood.anonymous:
                return
            yield arrival

    def _apply(self, first: Understood, batch: list[Arrival]) -> int:
        if first.meaning is Meaning.READING:
            return self._take_readings(batch)
        if first.meaning is Meaning.REPLY:
            return routing.replies(self._engine, [self._understood(a).received for a in batch])
        apply_alone(self._engine, first, from_backlog=self._is_behind(self._station))
        return 1

    def _take_readings(self, batch: list[Arrival]) -> int:
        readings = [
            Reading(self._understood(each).received, each.since, each.delivery.message.redelivered)
            for each in batch
        ]
        taken = self._readings.take(readings, hurry=uptime() - batch[0].at > _HURRY_MS)
        now = uptime()
        self._retry_at = now + round(taken.wait_seconds * 1000)
        all_quiet = taken.count == len(self.waiting) and not taken.moved
        self._gather_until = now + _GATHER_MS if all_quiet else 0
        return taken.count

    def _understood(self, arrival: Arrival) -> Understood:
        if arrival.understood is None:
            assert arrival.topic
            arrival.understood = understand(self._engine, arrival.topic, arrival.delivery.message)
        return arrival.understood
