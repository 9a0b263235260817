"""The messages that the bridge has received and not yet acknowledged.

The broker sends all stations' messages down one line. They are read far ahead and sorted into a
queue for each station, and the stations take turns, a commit each. So a burst at one station does
not stand in front of another's reply. MQTT wants acknowledgements in the order of delivery, so
each waits until all before it are applied too.
"""

from collections import deque
from collections.abc import Callable
from typing import Protocol

from bridges.equipment.queues import Arrival, StationQueue
from bridges.mqtt.link import Delivery
from bridges.mqtt.message import Message
from bridges.mqtt.topics import ParsedTopic
from bridges.outlet import Outlet
from engine.apply import Engine
from graph.limits import MESSAGE_BYTES
from store.redis.clock import uptime

READ_AHEAD = 8_192
"""How many messages may be unacknowledged. A crash brings them all again, so this must stay
below the number of a station's readings that are known as repeats.
"""
_READ_AHEAD_BYTES = MESSAGE_BYTES
_ACKNOWLEDGE_SECONDS = 0.05


class Watcher(Protocol):
    """What follows the markers of each station."""

    def is_behind(self, station: str) -> bool: ...

    def marker_is_back(self, station: str, marker: Message) -> None: ...


class Inbox:
    def __init__(self, engine: Engine, watcher: Watcher, acknowledge: Callable[..., None]) -> None:
        self._outlet = Outlet(engine.db.witness, _ACKNOWLEDGE_SECONDS)
        self._engine = engine
        self._watcher = watcher
        self._acknowledge = acknowledge
        self._unacknowledged: deque[Arrival] = deque()
        self._bytes = 0
        self._queues: dict[str, StationQueue] = {}
        self._turns: dict[str, StationQueue] = {}
        """The queues that have messages, in the order of their next turns."""

    @property
    def has_room(self) -> bool:
        return len(self._unacknowledged) < READ_AHEAD and self._bytes < _READ_AHEAD_BYTES

    def add(self, delivery: Delivery, topic: ParsedTopic | None, caught_up: int | None) -> None:
        """Queue a message. Without a topic it is only acknowledged."""
        arrival = Arrival(delivery, topic, uptime(), caught_up, done=topic is None)
        self._unacknowledged.append(arrival)
        self._bytes += len(delivery.message.payload)
        if topic:
            station = topic.station
            if station not in self._queues:
                self._queues[station] = StationQueue(self._engine, station, self._watcher.is_behind)
            self._turns.setdefault(station, self._queues[station]).waiting.append(arrival)

    def oldest(self, station: str) -> Arrival | None:
        """The first of a station's messages that has not been applied."""
        return self._turns[station].waiting[0] if station in self._turns else None

    def seconds_until_due(self, at_most: float) -> float:
        due = (queue.due_at for queue in self._turns.values() if not self._must_wait(queue))
        soonest, at_most = min(due, default=None), self._outlet.seconds_until_due(at_most)
        return at_most if soonest is None else min(at_most, max(0, soonest - uptime()) / 1000)

    def take_turn(self, *, now: bool = False) -> bool:
        """Give the next station its commit, and return False if none is due.

        With `now`, a station does not wait for more readings, nor for another writer.
        """
        self.acknowledge()
        for station, queue in self._turns.items():
            if (now or queue.due_at <= uptime()) and not self._must_wait(queue):
                self._serve(station, queue)
                self.acknowledge()
                return True
        return False

    def acknowledge(self) -> None:
        done = []
        while self._unacknowledged and self._unacknowledged[0].done:
            done.append(self._unacknowledged.popleft())
        if done:
            deliveries = [each.delivery for each in done]
            self._bytes -= sum(len(each.message.payload) for each in deliveries)
            stations = {each.topic.station for each in done if each.topic and not _is_marker(each)}
            self._outlet.when_safe(stations, lambda: self._acknowledge(*deliveries))
        self._outlet.flush()

    def drain(self) -> None:
        """At a clean stop, apply and acknowledge all that is here, so that none comes again."""
        while self.take_turn(now=True):
            pass
        self._outlet.drain()

    def let_go(self, is_wanted: Callable[[ParsedTopic], bool]) -> None:
        """Acknowledge nothing more, and keep only the messages that are wanted."""
        self._acknowledge = lambda *_: None
        for station, queue in tuple(self._turns.items()):
            for arrival in queue.waiting:
                arrival.done = not (arrival.topic and is_wanted(arrival.topic))
            queue.waiting = deque(each for each in queue.waiting if not each.done)
            if not queue.waiting:
                del self._turns[station]

    def _serve(self, station: str, queue: StationQueue) -> None:
        if _is_marker(first := queue.waiting[0]):
            self._watcher.marker_is_back(station, first.delivery.message)
            queue.finish(1)
        else:
            queue.apply_next()
        del self._turns[station]
        if queue.waiting:
            self._turns[station] = queue

    def _must_wait(self, queue: StationQueue) -> bool:
        """A message without an id is applied only when it can be acknowledged at once.

        If a crash brought it again, it would count twice.
        """
        first = queue.waiting[0]
        oldest = next(each for each in self._unacknowledged if not each.done)
        return first is not oldest and not _is_marker(first) and queue.is_next_anonymous()


def _is_marker(arrival: Arrival) -> bool:
    return arrival.topic is not None and arrival.topic.leaf == "marker"
