"""A sender that costs next to nothing: a process of its own writes packets that were built before.

It speaks just enough MQTT 5 to publish at QoS 1, and it checks the broker's answer to each packet.
It does not wait for one answer before it writes the next packet. Mosquitto answers each packet as
it reads it, so it never sees more than one in flight.
"""

import select
import socket
import time
from collections.abc import Iterable, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from multiprocessing import get_context
from typing import NamedTuple
from urllib.parse import urlsplit

from paho.mqtt.properties import VariableByteIntegers

from benchmarks.equipment import now_ms
from bridges.mqtt.message import Message
from bridges.mqtt.packets import pack_properties

_CONNECT, _PUBLISH, _PUBACK, _DISCONNECT = 0x10, 0x32, 0x40, 0xE0
_HELLO = b"\x00\x04MQTT\x05\x02\x00\x00\x00\x00\x00"
"""MQTT 5, a clean start, no keep-alive, no properties, and an id of the broker's choice."""
_HANDOVER_MS = 300
"""For the packets to reach the sender's process, so that passing them is not measured."""
_LONGEST_NAP_MS = 5
_PATIENCE_MS = 60_000


class Sent(NamedTuple):
    began: float
    """When the first byte was written."""
    taken: list[float]
    """When the broker was seen to have each message."""


class Sending(NamedTuple):
    begins: float
    sent: Future[Sent]


class Sender(ProcessPoolExecutor):
    def __init__(self, url: str) -> None:
        super().__init__(1, get_context("spawn"))
        self._url = url
        self.submit(_play, url, [], []).result()  # The process is now up.

    def send(self, messages: Iterable[Message], offsets_ms: Sequence[float] = ()) -> Sending:
        """Send each message that long after the beginning. Without offsets, send all at once."""
        packets = [_publish(message, number) for number, message in enumerate(messages)]
        begins = now_ms() + _HANDOVER_MS
        due = [begins + offset for offset in offsets_ms or [0] * len(packets)]
        return Sending(begins, self.submit(_play, self._url, packets, due))


def _publish(message: Message, number: int) -> bytes:
    topic, packet_id = message.topic.encode(), number % 0xFFFF + 1
    head = len(topic).to_bytes(2) + topic + packet_id.to_bytes(2)
    return _packet(_PUBLISH, head + pack_properties(message) + message.payload)


def _packet(kind: int, body: bytes) -> bytes:
    return bytes([kind]) + VariableByteIntegers.encode(len(body)) + body


def _play(url: str, packets: list[bytes], due: list[float]) -> Sent:
    with _connect(url) as broker:
        unwritten, unread = bytearray(), bytearray()
        queued, began = 0, 0.0
        taken: list[float] = []
        while len(taken) < len(packets):
            now = now_ms()
            if now > due[-1] + _PATIENCE_MS:
                raise TimeoutError(f"the broker took {len(taken)} of {len(packets)} messages")
            while queued < len(packets) and due[queued] <= now:
                unwritten += packets[queued]
                queued += 1
            readable, writable, _ = select.select([broker], [broker] if unwritten else [], [], 0)
            if writable:
                began = began or now_ms()
                del unwritten[: broker.send(unwritten)]
            if readable:
                if not (answers := broker.recv(2**20)):
                    raise ConnectionError("the broker closed the sender's connection")
                unread += answers
                taken += [now_ms()] * _count_accepted(unread)
            until_next = due[queued] - now_ms() if queued < len(packets) else 1
            time.sleep(min(max(until_next, 0), _LONGEST_NAP_MS) / 1000)
        broker.send(_packet(_DISCONNECT, b""))
    return Sent(began, taken)


def _connect(url: str) -> socket.socket:
    address = urlsplit(url)
    broker = socket.create_connection((address.hostname, address.port), timeout=10)
    broker.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    broker.sendall(_packet(_CONNECT, _HELLO))
    with broker.makefile("rb") as answer:
        _, length = answer.read(2)
        if reason := answer.read(length)[1]:
            raise ConnectionError(f"the broker refused the sender, with reason {reason}")
    broker.setblocking(False)
    return broker


def _count_accepted(unread: bytearray) -> int:
    """Take the whole PUBACKs out of `unread`. Any reason, even "no subscriber", is a loss."""
    count = 0
    while len(unread) >= 2 and len(unread) >= (size := 2 + unread[1]):
        if unread[0] != _PUBACK or (size > 4 and unread[4]):
            raise RuntimeError(f"the broker did not pass a message on: {unread[:size].hex(' ')}")
        del unread[:size]
        count += 1
    return count
