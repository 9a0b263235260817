"""The client's connection to the broker: calls that outlast a lost link, and retained topics."""

import math
import secrets
import time
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any
from urllib.parse import quote
from uuid import UUID, uuid4

from bridges.mqtt.envelope import Envelope, Unreadable, decode, encode
from bridges.mqtt.link import Link, LinkLost, Receipt
from bridges.mqtt.message import Message
from stepchord.mes.errors import MesError, NoAnswer

_FIRST_RESEND_SECONDS = 1.0
_LONGEST_RESEND_SECONDS = 8.0
RECONNECT_SECONDS = 0.25


class Connection:
    """A connection that gets its answers on a topic of its own, so that no other MES sees them."""

    def __init__(self, url: str, commands: str, responses: str, timeout: float, by: str) -> None:
        self._url = url
        self._name = secrets.token_hex(8)
        self._source = quote(by) or f"urn:stepchord-client:{self._name}"
        self._commands = commands
        self._answers = f"{responses}/{self._name}"
        self._timeout = timeout
        self._link: Link | None = None
        try:
            self._connected()
        except LinkLost as loss:
            raise NoAnswer(str(loss)) from None

    def close(self) -> None:
        if self._link:
            self._link.close()
            self._link = None

    def call(
        self, type_: str, data: Any, attributes: Mapping[str, str], timeout: float | None = None
    ) -> Envelope:
        """Sends one event until it is answered. The station applies it once, however often."""
        call = Envelope(str(uuid4()), self._source, type_, data, attributes)
        timeout = self._timeout if timeout is None else min(timeout, self._timeout)
        deadline = time.monotonic() + timeout
        wait_seconds, cause = _FIRST_RESEND_SECONDS, ""
        while (left := deadline - time.monotonic()) > 0:
            try:
                if answer := self._attempt(call, min(wait_seconds, left), expiry=math.ceil(left)):
                    return answer
                wait_seconds = min(2 * wait_seconds, _LONGEST_RESEND_SECONDS)
                cause = f"is `stepchord up`, or an MES bridge, reading {self._commands}?"
            except LinkLost as loss:
                self.close()
                cause = str(loss)
                time.sleep(RECONNECT_SECONDS)
        raise NoAnswer(
            f"no answer within {timeout:g} s, so it is unknown whether the call was "
            f"applied: {cause}"
        )

    @contextmanager
    def watching(self, topics: Collection[str]) -> Iterator[Link]:
        """Subscribe to topics on a separate link, so that the subscriptions end with the block."""
        with Link(self._url, f"stepchord-reader-{secrets.token_hex(8)}", session=False) as link:
            link.subscribe(topics, retained=True)
            yield link

    def retained(self, topics: Collection[str], wait_seconds: float) -> dict[str, Any]:
        """The data on these exact topics. One that is silent for `wait_seconds` has none."""
        found: dict[str, Any] = {}
        try:
            with self.watching(topics) as link:
                while len(found) < len(topics) and (message := next_message(link, wait_seconds)):
                    found[message.topic] = read(message).data
        except LinkLost as loss:
            raise NoAnswer(str(loss)) from None
        return {topic: data for topic, data in found.items() if data is not None}

    def _attempt(self, call: Envelope, wait_seconds: float, expiry: int) -> Envelope | None:
        link, ticket = self._connected(), UUID(call.id).bytes
        # The call expires when we give up, so that it cannot start a machine long afterwards.
        message = encode(
            call,
            self._commands,
            response_topic=self._answers,
            correlation_data=ticket,
            expiry_seconds=expiry,
        )
        receipt = link.publish(message)
        deadline = time.monotonic() + wait_seconds
        while answer := next_message(link, deadline - time.monotonic(), receipt):
            if answer.correlation_data == ticket:
                return read(answer)
        if receipt.refusal:
            raise MesError(f"the broker refused the call on {self._commands}: {receipt.refusal}")
        return None

    def _connected(self) -> Link:
        if self._link is None:
            link = Link(self._url, f"stepchord-client-{self._name}", session=False)
            link.subscribe([self._answers], retained=False)
            self._link = link
        return self._link


def next_message(
    link: Link, seconds: float, unless_refused: Receipt | None = None
) -> Message | None:
    deadline = time.monotonic() + seconds
    while not (delivery := link.take()):
        left = deadline - time.monotonic()
        if left <= 0 or (unless_refused and unless_refused.refusal):
            return None
        link.poll(left)
    link.ack(delivery)
    return delivery.message


def read(message: Message) -> Envelope:
    try:
        return decode(message, lenient=True)
    except Unreadable as error:
        raise MesError(f"the message on {message.topic} cannot be read: {error}") from None
