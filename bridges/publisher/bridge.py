"""The publisher's loop: one thread and one link, on which the stations take turns."""

import logging
import math
import time
from collections.abc import Iterable
from contextlib import closing
from dataclasses import dataclass
from functools import partial

from bridges.indexes import compare
from bridges.mqtt.link import Link, LinkLost, Receipt
from bridges.outlet import Outlet
from bridges.publisher.backoff import OUTAGES, Backoff
from bridges.publisher.feed import Feed
from bridges.publisher.messages import Messages
from bridges.publisher.scan import RetainedScanner
from bridges.publisher.sending import Work
from bridges.runtime import POLL_SECONDS, BridgeRuntime
from store import keys

log = logging.getLogger(__name__)

_LOOK_AT_ALL_SECONDS = 10
"""Wakes are only hints, so every station is looked at now and then."""
_MOMENT_SECONDS = 0.001
_ACKNOWLEDGE_SECONDS = 60


def serve(runtime: BridgeRuntime) -> None:
    with (
        runtime.wakes(keys.WAKE_PUBLISHER) as wakes,
        runtime.sender() as link,
        closing(Publisher(runtime, link)) as publisher,
    ):
        runtime.ready()
        look_at_all = 0.0
        while runtime.should_continue():
            publisher.wake(wakes.take())
            if time.monotonic() >= look_at_all:
                publisher.wake(runtime.stations())
                look_at_all = time.monotonic() + _LOOK_AT_ALL_SECONDS
            link.poll(publisher.take_turns(), also=[wakes])


@dataclass(slots=True)
class _Round:
    """One station's work in progress, and the receipt that it is waiting for."""

    work: Work[bool]
    awaited: Receipt | None = None
    since: float = 0.0


class Publisher:
    def __init__(self, runtime: BridgeRuntime, link: Link) -> None:
        self._runtime = runtime
        self._link = link
        self._outlet = Outlet(runtime.engine.db.witness)
        self._scanner = RetainedScanner(
            runtime.engine.settings.mqtt, runtime.client_id, runtime.topics
        )
        self._feeds: dict[str, Feed] = {}
        self._backoffs: dict[str, Backoff] = {}
        self._woken: set[str] = set()
        self._rounds: dict[str, _Round] = {}
        self._next_due = math.inf

    @property
    def idle(self) -> bool:
        return not (self._woken or self._rounds)

    def wake(self, stations: Iterable[str]) -> None:
        self._woken.update(filter(self._runtime.serves, stations))

    def take_turns(self) -> float:
        """Let each station do what it can without waiting. Returns how long the loop may wait."""
        if (now := time.monotonic()) >= self._next_due:
            due = {name: self._due_at(name) for name in self._feeds if name not in self._rounds}
            self.wake(name for name, at in due.items() if at <= now)
            self._next_due = min((at for at in due.values() if at > now), default=math.inf)
        for station in sorted(self._woken - self._rounds.keys()):
            self._woken.remove(station)
            self._rounds[station] = _Round(self._round(station))
        for station, round_ in tuple(self._rounds.items()):
            if self._runtime.should_continue():
                self._take_turn(station, round_)
        if self._outlet.is_waiting:
            self._runtime.engine.db.round_trips.ask([])  # It brings the mark of all that was read.
            self._outlet.flush()

        awaited = [round_.awaited for round_ in self._rounds.values()]
        if self._woken - self._rounds.keys() or any(each and each.done for each in awaited):
            return 0
        return self._outlet.seconds_until_due(_MOMENT_SECONDS if None in awaited else POLL_SECONDS)

    def close(self) -> None:
        for round_ in self._rounds.values():
            round_.work.close()

    def _take_turn(self, station: str, round_: _Round) -> None:
        if round_.awaited and not round_.awaited.done:
            if self._outlet.is_waiting:
                round_.since = time.monotonic()
            elif time.monotonic() - round_.since > _ACKNOWLEDGE_SECONDS:
                raise LinkLost(f"the broker acknowledged nothing for {_ACKNOWLEDGE_SECONDS} s")
            return
        try:
            round_.awaited, round_.since = next(round_.work), time.monotonic()
        except StopIteration as end:
            del self._rounds[station]
            self._next_due = min(self._next_due, self._due_at(station))
            if end.value:
                self._woken.add(station)

    def _due_at(self, station: str) -> float:
        backoff = self._backoffs[station]
        return backoff.retry_at if backoff.waiting else self._feeds[station].due_at

    def _round(self, station: str) -> Work[bool]:
        if station not in self._feeds:
            engine = self._runtime.engine
            ttl = engine.settings.retained_ttl_seconds
            messages = Messages(
                engine.db,
                self._runtime.topics,
                station,
                ttl,
                engine.plugins.readers,
                engine.settings.speaks_microdcs,
            )
            publish = partial(self._outlet.publish, self._link, station)
            self._feeds[station] = Feed(
                publish, messages, self._scanner, partial(compare, engine, station)
            )
            self._backoffs[station] = Backoff(station)
        feed, backoff = self._feeds[station], self._backoffs[station]
        if backoff.waiting and not backoff.take_retry():
            return False
        try:
            more = yield from feed.catch_up()
        except OUTAGES:
            raise
        except Exception as error:  # One faulty station must not block the others.
            log.debug("station %r failed", station, exc_info=True)
            backoff.report("anything", repr(error))
            feed.start_afresh()
            return False
        backoff.reset()
        return more
