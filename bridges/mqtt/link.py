"""One connection to the broker, driven by one thread.

A link never reconnects, and sends nothing once it is lost. Its owner then makes a new one and
decides afresh what is still to be published, so no stale command can leave from memory. If one
message was the cause, `sender` keeps it from ending the new link too.

iotcore sends a client nothing, not even PUBACK or SUBACK, while 100 deliveries await its
acknowledgement. So a link that may face a backlog must not wait in `confirm` or `subscribe`:
publish on a second link, and do not subscribe again when the session was `resumed`.
"""

import socket
import ssl
import struct
import time
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self, cast
from urllib.parse import urlsplit

from paho.mqtt.client import ConnectFlags, DisconnectFlags
from paho.mqtt.properties import MalformedPacket, MQTTException  # type: ignore[attr-defined]
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from bridges.mqtt.client import KEEPALIVE_SECONDS, RECEIVE_MAXIMUM, SESSION_SECONDS, PahoClient
from bridges.mqtt.message import Message, Parcel
from bridges.mqtt.message import Receipt as Receipt
from bridges.mqtt.packets import message_fault, pack_properties, packet_size
from bridges.mqtt.readiness import Selectable, wait_until_ready
from bridges.mqtt.sender import Sender
from bridges.mqtt.suspects import Suspects, suspects_of
from bridges.mqtt.trials import Trials
from engine.settings import urls
from graph.limits import MESSAGE_BYTES
from store.redis.faultpoints import Point, reach

ANSWER_SECONDS = 10.0
_CLOSE_SECONDS = 1.0
_TRIAL_POLL_SECONDS = 0.02
_MOST_IN_FLIGHT = 100
_MOST_READ_AT_ONCE = 256
_LARGEST_PACKET = 268_435_455
_PARSE_ERRORS = (MalformedPacket, MQTTException, ValueError, LookupError, struct.error)


class LinkLost(ConnectionError):
    """The link cannot be used any more, or could not be made. The message says why, in one line."""


@dataclass(frozen=True, slots=True)
class Delivery:
    message: Message
    packet_id: int


class Link:
    """A connection to the broker. Making one connects at once.

    With `session`, the broker keeps the subscriptions and every unacknowledged message for the next
    link with this client id. `resumed` says whether it had kept them for this one, and
    `session_seconds` for how long it will.
    `receive_maximum` is how many unacknowledged messages the broker may send.

    Without `mqtt_5` it speaks MQTT 3.1.1, for the gateway's devices. It then keeps no session,
    sends no properties, and is always given retained messages.

    A trial may send its message more than once. So a link whose messages have no id, by which a
    repeat is known, must do without `trials`.
    """

    def __init__(
        self,
        url: str,
        client_id: str,
        *,
        session: bool,
        receive_maximum: int = RECEIVE_MAXIMUM,
        keepalive: int = KEEPALIVE_SECONDS,
        mqtt_5: bool = True,
        trials: bool = True,
    ) -> None:
        try:
            address = urlsplit(urls.check(url, "mqtt"))
        except ValueError as error:
            raise LinkLost(f"the broker's URL {error}") from None
        self._tls = urls.is_tls(url)
        self.resumed = False
        self.session_seconds = SESSION_SECONDS if session else 0
        self._broker = f"the MQTT broker at {address.netloc.rpartition('@')[2]}"
        self._loss = ""
        self._connected = False
        self._largest_packet = _LARGEST_PACKET
        self._retains = True
        self._receive_maximum = receive_maximum
        self._deliveries: deque[Delivery] = deque()
        self._delivered_bytes = 0
        self._ungranted: dict[int | None, list[str]] = {}
        self._client = PahoClient(client_id, self._on_message, self._on_puback, mqtt_5=mqtt_5)

        def plain_link(purpose: str) -> Link:
            return Link(url, f"{client_id}-{purpose}", session=False, mqtt_5=mqtt_5, trials=False)

        self._sender = (
            Sender(self._client, suspects_of(url, client_id), Trials(plain_link))
            if trials
            else Sender(self._client, Suspects(), None)
        )
        self._client.on_connect = self._on_connect
        self._client.on_subscribe = self._on_subscribe
        self._client.on_disconnect = self._on_disconnect
        try:
            self._client.dial(
                address, session=session, receive_maximum=receive_maximum, keepalive=keepalive
            )
        except (OSError, ValueError) as error:
            raise LinkLost(f"cannot reach {self._broker}: {error}") from None
        self._wait(lambda: self._connected, ANSWER_SECONDS, "answer the connection request")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def fileno(self) -> int:
        self._require_alive()
        return cast(socket.socket, self._client.socket()).fileno()

    @property
    def has_unread(self) -> bool:
        """Whether `poll` has more to read, though the socket may show nothing."""
        ours = self._client.socket()
        decrypted = isinstance(ours, ssl.SSLSocket) and ours.pending() > 0
        return decrypted or self._client.has_read_ahead

    @property
    def subscribed(self) -> bool:
        """Whether the broker has granted every subscription that was asked for."""
        return not self._ungranted

    def subscribe(self, filters: Iterable[str], retained: bool, *, wait: bool = True) -> None:
        """Subscribes, with or without a replay of retained messages. A refusal ends the link."""
        self._require_alive()
        if not (wanted := list(filters)):
            return
        replay = SubscribeOptions.RETAIN_SEND_ON_SUBSCRIBE
        options = SubscribeOptions(
            qos=1, retainHandling=replay if retained else SubscribeOptions.RETAIN_DO_NOT_SEND
        )
        asked: list[Any] = [(each, options if self._client.mqtt_5 else 1) for each in wanted]
        self._ungranted[self._client.subscribe(asked)[1]] = wanted
        if wait:
            self._wait(lambda: self.subscribed, ANSWER_SECONDS, "answer a subscription")

    def publish(self, message: Message, receipt: Receipt | None = None) -> Receipt:
        """Sends without waiting. What exceeds the broker's Receive Maximum follows in `poll`.

        `receipt` is one that has been handed out for this message already.
        """
        self._require_alive()
        receipt = receipt or Receipt()
        if fault := message_fault(message):
            return receipt.refuse(fault)
        if message.retain and not self._retains:
            return receipt.refuse("the broker does not keep retained messages")
        properties = pack_properties(message)
        if (size := packet_size(message, properties)) > self._largest_packet:
            limit = self._largest_packet
            return receipt.refuse(f"the message has {size} bytes; the broker takes {limit}")
        self._sender.add(Parcel(message, properties, size, receipt))
        self._sender.send()
        self._require_alive()
        return receipt

    def confirm(self, receipts: Iterable[Receipt], timeout: float = ANSWER_SECONDS) -> None:
        """Waits until all are done. Deliveries that arrive meanwhile are kept for `take`."""
        awaited = deque(receipts)

        def all_done() -> bool:
            while awaited and awaited[0].done:
                awaited.popleft()
            return not awaited

        self._wait(all_done, timeout, "acknowledge a publish")

    def ping(self) -> int:
        """Asks the broker for a sign of life, and returns the number to give to `has_answered`."""
        self._require_alive()
        return self._client.ping()

    def has_answered(self, ping: int) -> bool:
        """If so, the broker has read all that was sent before that ping."""
        return self._client.pongs >= ping

    def poll(self, timeout: float, also: Sequence[Selectable] = ()) -> None:
        """Waits for traffic, or for one of `also` to be readable. It may return early."""
        # A backlog is left in the socket. Receive Maximum alone would not bound our memory: it
        # does not count QoS 0, and Mosquitto 2.0.11 overruns it once messages have queued up.
        has_room = len(self._deliveries) < self._receive_maximum and not self._buffer_is_full()
        self._exchange(0 if self._deliveries else timeout, also, read=has_room)

    def take(self) -> Delivery | None:
        if not self._deliveries:
            return None
        self._delivered_bytes -= len(self._deliveries[0].message.payload)
        return self._deliveries.popleft()

    def ack(self, *deliveries: Delivery) -> None:
        """Acknowledges deliveries. The broker sends no more while too many are unacknowledged."""
        self._require_alive()
        if packet_ids := [each.packet_id for each in deliveries if each.packet_id]:
            reach(Point.BEFORE_ACKNOWLEDGE)
            self._client.acknowledge(packet_ids)
            reach(Point.AFTER_ACKNOWLEDGE)
            self._require_alive()

    def close(self) -> None:
        """Sends pending acknowledgements and disconnects. A session stays with the broker."""
        if not self._loss:
            self._loss = f"the link to {self._broker} is closed"
            self._sender.end(lost=False)
            with suppress(OSError):
                self._client.hang_up(_CLOSE_SECONDS)
        self.drop()

    def drop(self) -> None:
        """Closes the socket at once, and waits for nothing."""
        self._give_up("was hung up on")

    def _wait(self, until: Callable[[], bool], timeout: float, deed: str) -> None:
        deadline = time.monotonic() + timeout
        while not until():
            left = deadline - time.monotonic()
            self._exchange(left)
            if self._sender.is_trying:  # A trial has a time limit of its own.
                deadline = max(deadline, time.monotonic() + _CLOSE_SECONDS)
            elif left <= 0 and not until():
                raise self._give_up(f"did not {deed} within {timeout:g} s")

    def _exchange(self, timeout: float, also: Sequence[Selectable] = (), read: bool = True) -> None:
        self._require_alive()
        ours = cast(socket.socket, self._client.socket())
        unread = self.has_unread
        longest = _TRIAL_POLL_SECONDS if self._sender.is_trying else KEEPALIVE_SECONDS / 5
        timeout = 0 if unread else min(max(timeout, 0), longest)
        writing = self._client.want_write()
        readable, writable = wait_until_ready(ours, timeout, writing=writing, also=also)
        if read and (unread or readable):
            self._read()
        if writable:
            self._client.loop_write()
        self._require_alive()
        self._sender.send()
        if self._sender.is_stalled():
            raise self._give_up("stopped acknowledging what is published")
        self._client.loop_misc()
        self._require_alive()

    def _read(self) -> None:
        """Reads what is there, but not so many messages that the caller's other work must wait."""
        most = len(self._deliveries) + min(self._receive_maximum, _MOST_READ_AT_ONCE)
        while True:
            try:
                self._client.loop_read()
            except _PARSE_ERRORS as error:
                raise self._give_up(f"sent a packet that is not MQTT 5: {error!r}") from None
            more = self._client.has_read_ahead and self._client.socket() is not None
            if not more or len(self._deliveries) >= most or self._buffer_is_full():
                return

    def _buffer_is_full(self) -> bool:
        return self._delivered_bytes > MESSAGE_BYTES

    def _require_alive(self) -> None:
        if self._loss or self._client.socket() is None:
            # With TLS 1.3 a broker judges our certificate only after our side of the handshake.
            unwelcome = self._tls and not self._connected
            hint = " at once; it may want a client certificate that it trusts" if unwelcome else ""
            raise self._give_up(f"closed the connection{hint}")

    def _give_up(self, cause: str) -> LinkLost:
        self._loss = self._loss or f"{self._broker} {cause}"
        self._sender.end(lost=True)
        self._client.drop()
        return LinkLost(self._loss)

    def _on_message(self, message: Message, packet_id: int) -> None:
        self._deliveries.append(Delivery(message, packet_id))
        self._delivered_bytes += len(message.payload)

    def _on_puback(self, packet_id: int, refusal: str) -> None:
        self._sender.acknowledge(packet_id, refusal)

    def _on_connect(
        self, _client: Any, _userdata: Any, flags: ConnectFlags, reason: ReasonCode, offer: Any
    ) -> None:
        if reason.is_failure:
            self._loss = f"{self._broker} refused the connection: {reason}"
            return
        self._connected, self.resumed = True, flags.session_present
        self.session_seconds = getattr(offer, "SessionExpiryInterval", self.session_seconds)
        self._sender.window = min(
            getattr(offer, "ReceiveMaximum", _MOST_IN_FLIGHT), _MOST_IN_FLIGHT
        )
        self._largest_packet = getattr(offer, "MaximumPacketSize", _LARGEST_PACKET)
        self._retains = bool(getattr(offer, "RetainAvailable", True))

    def _on_subscribe(
        self, _client: Any, _userdata: Any, packet_id: int, grants: list[ReasonCode], _: Any
    ) -> None:
        for each, grant in zip(self._ungranted.pop(packet_id, ()), grants, strict=False):
            if grant.is_failure and not self._loss:
                self._loss = f"{self._broker} refused the subscription to {each}: {grant}"

    def _on_disconnect(
        self, _client: Any, _userdata: Any, flags: DisconnectFlags, reason: ReasonCode, _: Any
    ) -> None:
        if flags.is_disconnect_packet_from_server:
            self._loss = self._loss or f"{self._broker} closed the connection: {reason}"
        elif reason == "Keep alive timeout":
            self._loss = self._loss or f"{self._broker} stopped answering"
