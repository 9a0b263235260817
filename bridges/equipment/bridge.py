"""The equipment bridge's loop. It is one thread, so messages are applied in the order sent.

A reply goes through `inbound` to `engine.routing`, which applies it to its job. If that ends a
step, the commit queues the next step's task. A worker runs that task (`tasks.app`). Its commit puts
the next command into the outbox and wakes this loop, which publishes the command through
`outbound`.
"""

import time

from bridges.equipment.inbound import receive
from bridges.equipment.markers import SILENCE, START, Markers
from bridges.equipment.outbound import Outbound
from bridges.equipment.starts import Starts
from bridges.equipment.timeouts import Timeouts
from bridges.mqtt.link import Link, LinkLost
from bridges.mqtt.message import Message
from bridges.runtime import POLL_SECONDS, BridgeRuntime
from store import keys
from store.jobs import outbox
from store.redis.wakes import Wakes

_LOOK_AT_ALL_SECONDS = 10
"""Wakes are only hints, so every station is looked at now and then."""
_STOOD_STILL_SECONDS = 2
"""After a gap this long between two polls, the messages that are read next may be old."""
_TURN_SECONDS = 0.003
"""How long messages are applied before commands get their turn."""


def serve(runtime: BridgeRuntime) -> None:
    topics = runtime.topics
    with (
        runtime.wakes(keys.WAKE_EQUIPMENT) as wakes,
        runtime.listener(
            topics.equipment_responses, topics.equipment_events, topics.marker
        ) as link,
    ):
        loop = _Loop(runtime, link, wakes)
        runtime.ready()
        try:
            loop.run()
        except LinkLost:
            loop.apply_unacknowledged()
            raise


class _Loop:
    """What the bridge does for as long as one link to the broker lasts."""

    def __init__(self, runtime: BridgeRuntime, link: Link, wakes: Wakes) -> None:
        self._runtime = runtime
        self._link = link
        self._wakes = wakes
        self._outbound = Outbound(runtime.engine, runtime.topics, link)
        self._markers = Markers(runtime.topics, link)
        self._starts = Starts(runtime.engine, self._markers)
        behind = runtime.stations() if link.resumed else ()
        self._timeouts = Timeouts(runtime.engine, self._markers, behind)
        self._look_at_all = self._polled = 0.0

    def run(self) -> None:
        self._polled = time.monotonic()
        while self._runtime.should_continue():
            if stations := self._stations_with_work():
                self._publish(stations)
            self._wait()
            while time.monotonic() < self._polled + _TURN_SECONDS and (got := self._link.take()):
                self._apply(got.message)
                self._link.ack(got)
            self._outbound.settle_if_due()
        self._outbound.drain()

    def apply_unacknowledged(self) -> None:
        """Apply the messages that were received before the link was lost.

        The broker may have died without saving them. If it did save them, they come again and are
        known as repeats. An adapter's events may have no id by which to know that, so they are not
        applied here.
        """
        runtime, adapted = self._runtime, self._runtime.engine.plugins.inbound
        while runtime.should_continue() and (got := self._link.take()):
            parsed = runtime.topics.parse(got.message.topic)
            if parsed and parsed.leaf != "marker" and parsed.station not in adapted:
                self._apply(got.message)

    def _stations_with_work(self) -> list[str]:
        stations = set(filter(self._runtime.serves, self._wakes.take()))
        stations.update(self._outbound.more(), self._timeouts.due(), self._starts.due())
        if time.monotonic() >= self._look_at_all:
            stations.update(self._runtime.stations())
            self._look_at_all = time.monotonic() + _LOOK_AT_ALL_SECONDS
        return sorted(stations)

    def _publish(self, stations: list[str]) -> None:
        now, works = outbox.work(self._runtime.engine.db, stations, self._outbound.in_flight)
        for station, work in zip(stations, works, strict=True):
            self._starts.mark(station, work, behind=self._timeouts.is_behind(station))
            self._outbound.publish(station, work, now)
            self._timeouts.mark(station, work, now)

    def _wait(self) -> None:
        self._link.poll(self._outbound.seconds_until_due(POLL_SECONDS), also=[self._wakes])
        before, self._polled = self._polled, time.monotonic()
        if self._polled - before > _STOOD_STILL_SECONDS:
            self._timeouts.fall_behind(self._runtime.stations())

    def _apply(self, message: Message) -> None:
        if not (parsed := self._runtime.topics.parse(message.topic)):
            return
        if parsed.leaf != "marker":
            behind = self._timeouts.is_behind(parsed.station)
            receive(self._runtime.engine, parsed, message, from_backlog=behind)
        elif marker := self._markers.read(message):
            kind, until = marker
            if kind == START:
                self._starts.marker_is_back(parsed.station, until)
            elif kind == SILENCE:
                self._timeouts.marker_is_back(parsed.station, until)
