"""Proving that we have read all that the broker has for a station.

The broker delivers in order. So when a marker that we sent comes back, everything it got before
that marker has been applied. Only then is the equipment's silence its own, and a timeout true.

A marker also shows which events are older than a job. One that starts on another job's end gets no
event without a job id until a marker, sent ahead of its first command, has come back.

One silence is still not its own: after an outage of the broker, we may be back before the equipment
is. A bridge that has just connected cannot know whether there was one, so it always gives a grace.
At its end, stop commands from before the connection that are still unanswered are sent again.
"""

import secrets
import time
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

from redis import RedisError

from bridges.mqtt.link import Link, Receipt
from bridges.mqtt.message import Message
from bridges.mqtt.topics import Topics
from graph.clock import Now
from graph.inputs import Silence
from store import deadlines, outbox, roster
from store.outbox import Work
from store.runs import load_run
from store.stations import station_names
from store.transaction import Transaction
from tasks.apply import Engine
from tasks.repeats import sparing_logger
from tasks.unit import Unit

log = sparing_logger(__name__)

GRACE_SECONDS = 5.0
"""How long the equipment has to reconnect and send what it could not."""

_RESEND_SECONDS = 2.0
_EXPIRY_SECONDS = 600
_START, _SILENCE = b"start", b"silence"


@dataclass(frozen=True, slots=True)
class _Sent:
    at: float
    receipt: Receipt


class Markers:
    def __init__(self, engine: Engine, topics: Topics, link: Link, behind: Iterable[str]) -> None:
        """`behind`: the stations for which the broker may have kept messages while we were away."""
        self._engine = engine
        self._topics = topics
        self._link = link
        self._behind = set(behind)
        self._signature = secrets.token_hex(8).encode()
        self._sent: dict[str, _Sent] = {}
        self._returned: set[str] = set()
        self._graced = set(station_names(engine.db.redis))
        self._grace_ends = time.monotonic() + GRACE_SECONDS
        self._connected = engine.db.clock.now().steady
        self._ahead: dict[str, tuple[int, _Sent]] = {}

    def is_behind(self, station: str) -> bool:
        return station in self._behind

    def fall_behind(self, stations: Iterable[str]) -> None:
        """This process has stood still, so what it reads next may be old."""
        for station in stations:
            self._behind.add(station)
            self._returned.add(station)
            self._sent.pop(station, None)
        self._signature = secrets.token_hex(8).encode()

    def due(self) -> set[str]:
        """The stations to look at again: their marker is back, seems lost, or was put off."""
        due, self._returned = self._returned, set()
        if self._graced and time.monotonic() >= self._grace_ends:
            for station in self._graced:
                again = partial(outbox.repeat_stops, station=station, older_than=self._connected)
                self._engine.transact(again)
            due, self._graced = due | self._graced, set()
        for station, (start, sent) in tuple(self._ahead.items()):
            if sent.receipt.refusal or time.monotonic() - sent.at > _RESEND_SECONDS:
                del self._ahead[station]
                if sent.receipt.refusal:
                    self._engine.transact(partial(roster.witness, station=station, until=start))
                due.add(station)
        for station, sent in tuple(self._sent.items()):
            if time.monotonic() - sent.at > _RESEND_SECONDS:
                if refusal := sent.receipt.refusal:
                    topic = self._topics.marker(station)
                    log.error("no action can time out: the broker refuses %r: %s", topic, refusal)
                del self._sent[station]
                due.add(station)
        return due

    def before_commands(self, station: str, work: Work) -> None:
        if (start := work.unwitnessed) is None:
            return
        if start and (station not in self._ahead or start > self._ahead[station][0]):
            self._ahead[station] = start, self._send(station, _START, start)
        if station not in self._behind:
            self._engine.transact(partial(roster.witness, station=station))

    def after_commands(self, station: str, work: Work, now: Now) -> None:
        graced = station in self._graced
        wanted = station in self._behind or (work.overdue and not graced)
        if wanted and not work.cut_short and station not in self._sent:
            self._sent[station] = self._send(station, _SILENCE, 0 if graced else now.steady)

    def receive(self, station: str, marker: Message) -> None:
        match marker.payload.split(b" "):
            case [self._signature, kind, at] if at.isdigit():  # Else an earlier connection's.
                (self._witness if kind == _START else self._caught_up)(station, int(at))

    def _send(self, station: str, kind: bytes, at: int) -> _Sent:
        payload = b"%s %s %d" % (self._signature, kind, at)
        marker = Message(self._topics.marker(station), payload, expiry_seconds=_EXPIRY_SECONDS)
        return _Sent(time.monotonic(), self._link.publish(marker))

    def _witness(self, station: str, start: int) -> None:
        self._engine.transact(partial(roster.witness, station=station, until=start))
        if station in self._ahead and self._ahead[station][0] <= start:
            del self._ahead[station]

    def _caught_up(self, station: str, until: int) -> None:
        self._behind.discard(station)
        failed = False
        for run_id in deadlines.overdue(Transaction(self._engine.db), station, until):
            try:
                self._engine.transact(partial(_expire, station, run_id, until))
            except RedisError:
                raise
            except Exception:  # One faulty job must not stand in the way of the others.
                log.exception("could not time out run %s; it will be tried again", run_id)
                failed = True
        if not failed:
            self._sent.pop(station, None)
            self._returned.add(station)


def _expire(station: str, run_id: str, until: int, unit: Unit) -> None:
    run = unit.advance(load_run(unit, run_id), Silence(until)).run
    deadlines.drop_overdue(unit, station, run_id)
    deadlines.place(unit, deadlines.Kind.TIMEOUT, run_id, run.agenda.timeout if run else None)
