"""Asking the broker which retained messages it has for a station.

It may have been restored from an old save, and so have topics that should be gone. A scan is best
effort: a broker may refuse the subscription, deliver nothing, or drop what exceeds its queue. So a
scan has a connection of its own, and nothing is concluded from what it did not see. The station's
metadata is subscribed to last, so its arrival marks the end.
"""

import logging
import time
from dataclasses import dataclass, field

from bridges.indexes import IndexHead, read_index
from bridges.mqtt.link import Link, LinkLost
from bridges.mqtt.message import Message
from bridges.mqtt.topics import Topics
from bridges.publisher.sending import Work

log = logging.getLogger(__name__)

_AT_ONCE = 16
_QUIET_SECONDS = 1.0


@dataclass(slots=True)
class Found:
    """What the broker retains: the index, and the job ids of orders and results."""

    index: IndexHead = field(default_factory=IndexHead)
    orders: set[str] = field(default_factory=set)
    results: set[str] = field(default_factory=set)


class RetainedScanner:
    def __init__(self, url: str, client_id: str, topics: Topics) -> None:
        self._url = url
        self._topics = topics
        self._free_ids = [f"{client_id}-survey-{number}" for number in range(_AT_ONCE)]
        self._given_up = False

    def scan(self, station: str) -> Work[Found]:
        found = Found()
        while not self._free_ids:
            yield None
        if self._given_up:
            return found
        client_id, began = self._free_ids.pop(), time.monotonic()
        try:
            with Link(self._url, client_id, session=False) as link:
                yield from self._read(link, station, found)
        except LinkLost as error:
            log.warning("station %r: cannot look for stale retained topics: %s", station, error)
            # Connecting and subscribing block, so a broker that is slow to refuse is asked once.
            self._given_up |= found == Found() and time.monotonic() - began > 2 * _QUIET_SECONDS
        finally:
            self._free_ids.append(client_id)
        return found

    def _read(self, link: Link, station: str, found: Found) -> Work[None]:
        topics, end = self._topics, self._topics.metadata(station)
        jobs = topics.result(station, None), topics.order(station, None)
        link.subscribe((topics.index(station), *jobs, end), retained=True)
        heard = time.monotonic()
        while True:
            link.poll(0)
            while delivery := link.take():
                link.ack(delivery)
                if delivery.message.topic == end:
                    return
                if delivery.message.retain:
                    self._note(station, delivery.message, found)
                    heard = time.monotonic()
            if time.monotonic() - heard > _QUIET_SECONDS:
                return
            yield None

    def _note(self, station: str, message: Message, found: Found) -> None:
        parsed = self._topics.parse(message.topic)
        if message.topic == self._topics.index(station):
            found.index = read_index(message.payload)
        elif parsed and message.topic == self._topics.order(station, parsed.job_id):
            found.orders.add(parsed.job_id)
        elif parsed and message.topic == self._topics.result(station, parsed.job_id):
            found.results.add(parsed.job_id)
