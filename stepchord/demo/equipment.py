"""Simulated equipment. Like the real thing, it knows Stepchord through the broker alone."""

import heapq
import itertools
import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any
from uuid import uuid4

from bridges.mqtt.envelope import Envelope, Unreadable, decode, encode
from bridges.mqtt.link import Link, LinkLost
from bridges.mqtt.message import Message
from bridges.mqtt.topics import Topics

log = logging.getLogger(__name__)

_SOURCE = "urn:example:simulated-equipment"
_IDS_KEPT = 10_000
_POLL_SECONDS = 0.1


@dataclass(frozen=True, slots=True)
class MachineMessage:
    """What a machine sends `seconds` after a command: the event `event`, or else the reply."""

    seconds: float
    data: dict[str, Any]
    event: str = ""
    error: str = ""


Machine = Callable[[Envelope], list[MachineMessage]]


class Equipment:
    """Runs `machine` once for each command id, and publishes its messages when they are due."""

    def __init__(self, url: str, topics: Topics, station: str, machine: Machine) -> None:
        self.ready = threading.Event()
        self.stopping = threading.Event()
        self._url = url
        self._topics = topics
        self._station = station
        self._machine = machine
        self._seen: dict[str, None] = {}
        self._due: list[tuple[float, int, Message]] = []
        self._order = itertools.count()

    def run(self) -> None:
        """Serve until `stopping` is set, connecting again whenever the broker is lost."""
        said = ""
        while not self.stopping.is_set():
            try:
                with Link(self._url, f"simulated-{uuid4().hex}", session=False) as link:
                    link.subscribe([self._topics.equipment_commands(self._station)], retained=False)
                    self.ready.set()
                    said = ""
                    log.info("ready: simulating %s", self._station)
                    self._serve(link)
            except LinkLost as loss:
                if str(loss) != said:
                    log.info("simulated equipment: %s", loss)
                said = str(loss)
                self.stopping.wait(_POLL_SECONDS)

    def _serve(self, link: Link) -> None:
        while not self.stopping.is_set():
            while self._due and self._due[0][0] <= time.monotonic():
                link.confirm([link.publish(self._due[0][2])])
                heapq.heappop(self._due)
            link.poll(min([_POLL_SECONDS, *(due[0] - time.monotonic() for due in self._due[:1])]))
            if delivery := link.take():
                self._obey(delivery.message)
                link.ack(delivery)

    def _obey(self, message: Message) -> None:
        try:
            command = decode(message)
        except Unreadable as error:
            log.warning("simulated equipment cannot read a command: %s", error)
            return
        if command.id in self._seen:
            return
        self._seen[command.id] = None
        if len(self._seen) > _IDS_KEPT:
            del self._seen[next(iter(self._seen))]
        for said in self._machine(command):
            due = time.monotonic() + said.seconds
            heapq.heappush(
                self._due, (due, next(self._order), self._encode(said, command, message))
            )

    def _encode(self, said: MachineMessage, command: Envelope, received: Message) -> Message:
        if said.event:
            job = {"joborderid": command.attributes.get("joborderid", "")}
            event = Envelope(str(uuid4()), _SOURCE, said.event, said.data, job)
            return encode(event, self._topics.equipment_events(self._station))
        attributes = {"causationid": command.id}
        if said.error:
            attributes |= {"mdcserrorkind": "fault", "mdcserrormessage": said.error}
        return encode(
            Envelope(str(uuid4()), _SOURCE, f"{command.type}.reply", said.data, attributes),
            received.response_topic or self._topics.equipment_responses(self._station),
            correlation_data=received.correlation_data,
        )
