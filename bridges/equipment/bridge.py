"""The equipment bridge's loop. It is one thread, so a station's messages are applied in order.

A reply goes through the `inbox` to `engine.routing`, which applies it to its job. If that ends a
step, the commit queues the next step's task. A worker runs that task (`tasks.app`). Its commit puts
the next command into the outbox and wakes this loop, which publishes the command through
`outbound`.
"""

import time

from bridges import indexes
from bridges.equipment.backlog import Backlog
from bridges.equipment.heartbeat import Heartbeat
from bridges.equipment.inbox import READ_AHEAD, Inbox
from bridges.equipment.markers import CAUGHT_UP, SILENCE, START, Markers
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
    indexes.compare_all(runtime)
    topics = runtime.topics
    heard = topics.equipment_responses, topics.equipment_events, topics.marker
    with (
        runtime.wakes(keys.WAKE_EQUIPMENT) as wakes,
        runtime.listener(*heard, receive_maximum=READ_AHEAD) as link,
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
        self._backlog = Backlog(runtime, self._markers, resumed=link.resumed)
        self._inbox = Inbox(runtime.engine, self, link.ack)
        self._heartbeat = Heartbeat(runtime, link, self._applied_until)
        self._look_at_all = self._polled = 0.0

    def run(self) -> None:
        self._polled = time.monotonic()
        while self._runtime.should_continue():
            if stations := self._stations_with_work():
                self._publish(stations)
            self._heartbeat.keep()
            self._backlog.keep()
            self._wait()
            self._receive()
            while self._inbox.take_turn() and time.monotonic() < self._polled + _TURN_SECONDS:
                pass
            self._outbound.settle_if_due()
        self._inbox.drain()
        self._outbound.drain()

    def apply_unacknowledged(self) -> None:
        """Apply the messages that were received before the link was lost.

        The broker may have died without saving them. If it did save them, they come again and are
        known as repeats. An adapter's events may have no id by which to know that, so they are not
        applied here.
        """
        adapted = self._runtime.engine.plugins.inbound
        while self._runtime.should_continue():
            self._receive()
            self._inbox.let_go(lambda at: at.leaf != "marker" and at.station not in adapted)
            if not self._inbox.take_turn(now=True):
                return

    def is_behind(self, station: str) -> bool:
        return self._timeouts.is_behind(station)

    def marker_is_back(self, station: str, marker: Message) -> None:
        """Act on a marker, now that all that came before it from its station has been applied."""
        kind, until = self._markers.read(marker) or (b"", 0)
        if kind == START:
            self._starts.marker_is_back(station, until)
        elif kind == SILENCE:
            self._timeouts.marker_is_back(station, until)

    def _applied_until(self, station: str) -> int | None:
        return (self._inbox.oldest(station) or self._backlog).caught_up

    def _stations_with_work(self) -> list[str]:
        stations = self._wakes.take()
        stations.update(self._outbound.more(), self._timeouts.due(), self._starts.due())
        if time.monotonic() >= self._look_at_all:
            stations.update(self._runtime.stations())
            self._look_at_all = time.monotonic() + _LOOK_AT_ALL_SECONDS
        return sorted(filter(self._runtime.serves, stations))

    def _publish(self, stations: list[str]) -> None:
        now, works = outbox.work(self._runtime.engine.db, stations, self._outbound.in_flight)
        for station, work in zip(stations, works, strict=True):
            self._starts.mark(station, work, behind=self._timeouts.is_behind(station))
            self._outbound.publish(station, work, now)
            self._timeouts.mark(station, work, now)

    def _wait(self) -> None:
        seconds = self._inbox.seconds_until_due(self._heartbeat.seconds_until_due(POLL_SECONDS))
        self._link.poll(min(seconds, self._outbound.seconds_until_due(seconds)), also=[self._wakes])
        before, self._polled = self._polled, time.monotonic()
        if self._polled - before > _STOOD_STILL_SECONDS:
            self._timeouts.fall_behind(self._runtime.stations())

    def _receive(self) -> None:
        """Move what the link has read into the inbox."""
        while self._inbox.has_room and (delivery := self._link.take()):
            self._heartbeat.broker_is_heard()
            topic = self._runtime.topics.parse(delivery.message.topic)
            if topic and topic.leaf == "marker":
                kind, until = self._markers.read(delivery.message) or (b"", 0)
                if kind == CAUGHT_UP:
                    self._backlog.marker_is_back(until)
                topic = topic if kind in (START, SILENCE) else None
            self._inbox.add(delivery, topic, self._backlog.caught_up)
