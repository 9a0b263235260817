"""Proving that we have read all that the broker has for a station.

The broker delivers in order. So when a marker that we sent comes back, everything it got before
that marker has been applied. Only then is the equipment's silence its own, and a timeout true.

One silence is still not its own: after an outage of the broker, we may be back before the equipment
is. A bridge that has just connected cannot know whether there was one, so it always gives a grace.
"""

import logging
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
from tasks.unit import Unit

log = logging.getLogger(__name__)

GRACE_SECONDS = 5.0
"""How long the equipment has to reconnect and send what it could not."""

_RESEND_SECONDS = 2.0
_EXPIRY_SECONDS = 600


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
        self._put_off: set[str] = set()

    def is_behind(self, station: str) -> bool:
        return station in self._behind

    def due(self) -> set[str]:
        """The stations to look at again: their marker is back, seems lost, or was put off."""
        due, self._returned = self._returned, set()
        if self._graced and time.monotonic() >= self._grace_ends:
            self._graced.clear()
            due |= self._put_off
        for station, sent in tuple(self._sent.items()):
            if time.monotonic() - sent.at > _RESEND_SECONDS:
                if refusal := sent.receipt.refusal:
                    topic = self._topics.marker(station)
                    log.error("no action can time out: the broker refuses %r: %s", topic, refusal)
                del self._sent[station]
                due.add(station)
        return due

    def mind(self, station: str, work: Work, now: Now) -> None:
        """Call after `work`'s commands have been published, so that a marker follows them."""
        behind = station in self._behind
        if work.unwitnessed and not behind:
            self._engine.transact(lambda unit: roster.witness(unit, station))
        all_published = len(work.commands) < outbox.BATCH
        if graced := station in self._graced:
            self._put_off.add(station)
        wanted = behind or (work.overdue and not graced)
        if wanted and all_published and station not in self._sent:
            payload = b"%s %d" % (self._signature, 0 if graced else now.steady)
            marker = Message(self._topics.marker(station), payload, expiry_seconds=_EXPIRY_SECONDS)
            self._sent[station] = _Sent(time.monotonic(), self._link.publish(marker))

    def receive(self, station: str, marker: Message) -> None:
        signature, _, sent_at = marker.payload.partition(b" ")
        if signature != self._signature or not sent_at.isdigit():
            return  # An earlier connection's.
        self._behind.discard(station)
        until, failed = int(sent_at), False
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
