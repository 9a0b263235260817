"""paho's client, adapted for `Link`. Every use of paho's private parts is in this module."""

import socket
import ssl
import time
from collections.abc import Callable, Sequence
from typing import Any, Literal, cast
from urllib.parse import SplitResult, unquote, unquote_to_bytes

from paho.mqtt.client import PINGREQ, PUBACK, Client, MQTTv5, MQTTv311
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from bridges.mqtt.message import Message
from bridges.mqtt.packets import read_publish
from bridges.mqtt.readiness import wait_until_ready
from engine.settings import urls
from engine.settings.credentials import no_passphrase

KEEPALIVE_SECONDS = 15
RECEIVE_MAXIMUM = 32
SESSION_SECONDS = 7 * 24 * 3600

_READ_BYTES = 64 * 1024

_REFUSALS = {
    0x80: "Unspecified error",
    0x83: "Implementation specific error",
    0x87: "Not authorized",
    0x90: "Topic name invalid",
    0x91: "Packet identifier in use",
    0x95: "Packet too large",
    0x97: "Quota exceeded",
    0x99: "Payload format invalid",
}


class _Packed:
    """Properties that are packed already. `pack` is all that paho calls on them."""

    def __init__(self, packed: bytes) -> None:
        self._packed = packed

    def pack(self) -> bytes:
        return self._packed


class PahoClient(Client):
    """Reports each PUBLISH as (message, packet id), and each PUBACK as (packet id, refusal)."""

    def __init__(
        self,
        client_id: str,
        received: Callable[[Message, int], None],
        acknowledged: Callable[[int, str], None],
        *,
        mqtt_5: bool,
    ) -> None:
        super().__init__(
            CallbackAPIVersion.VERSION2,
            client_id,
            protocol=MQTTv5 if mqtt_5 else MQTTv311,
            reconnect_on_failure=False,
            manual_ack=True,
        )
        self.mqtt_5 = mqtt_5
        self._received = received
        self._acknowledged = acknowledged
        self.max_inflight_messages = 0  # The broker's own limit is known only once connected.
        self.on_socket_open = _switch_off_nagle
        self._read_ahead = b""
        self._read_so_far = 0
        self._pings = 0
        self.pongs = 0
        """How many pings the broker has answered."""

    @property
    def has_read_ahead(self) -> bool:
        """Whether bytes have left the socket that `loop_read` has yet to look at."""
        return self._read_so_far < len(self._read_ahead)

    def dial(
        self, url: SplitResult, *, session: bool, receive_maximum: int, keepalive: int
    ) -> None:
        """Opens the socket and sends CONNECT."""
        secure = url.scheme == "mqtts"
        if secure:
            self.tls_set_context(_tls_context(urls.query(url.geturl())))
        if url.username is not None:
            password = None if url.password is None else unquote_to_bytes(url.password)
            self.username_pw_set(unquote(url.username), cast(str | None, password))
        host, port = url.hostname or "", url.port or (8883 if secure else 1883)
        if not self.mqtt_5:
            self.connect(host, port, keepalive)
            return
        properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        properties.ReceiveMaximum = receive_maximum
        if session:
            properties.SessionExpiryInterval = SESSION_SECONDS
        self.connect(host, port, keepalive, clean_start=not session, properties=properties)

    def send(self, message: Message, properties: bytes) -> int:
        """Writes `message`, and returns its packet id."""
        packed = cast(Properties, _Packed(properties)) if self.mqtt_5 else None
        return self.publish(message.topic, message.payload, message.qos, message.retain, packed).mid

    def acknowledge(self, packet_ids: Sequence[int]) -> None:
        """Writes a PUBACK for each of these, with one call of the system for them all."""
        packets = b"".join(bytes((PUBACK, 2)) + each.to_bytes(2) for each in packet_ids)
        self._packet_queue(PUBACK, packets, packet_ids[-1], 1)

    def ping(self) -> int:
        """Writes a PINGREQ, and returns what `pongs` will be once that is answered."""
        self._send_simple_command(PINGREQ)
        return self._pings

    def hang_up(self, timeout: float) -> None:
        """Writes all that is pending and DISCONNECT, then waits for the broker to close.

        Closing first, with deliveries unread, would reset the connection, and the broker could
        miss the last acknowledgements.
        """
        if (ours := self.socket()) is None:
            return
        deadline = time.monotonic() + timeout
        with socket.socket(fileno=socket.dup(ours.fileno())) as kept_open:
            self.disconnect()
            while (left := deadline - time.monotonic()) > 0:
                readable, writable = wait_until_ready(kept_open, left, writing=bool(self.socket()))
                if writable:
                    self.loop_write()
                if readable and not kept_open.recv(65_536):
                    return

    def drop(self) -> None:
        """Closes the socket without sending DISCONNECT."""
        self._sock_close()

    def _sock_recv(self, bufsize: int) -> bytes:
        # paho asks the system for a packet's first bytes one by one.
        if self._read_so_far >= len(self._read_ahead):
            self._read_ahead, self._read_so_far = super()._sock_recv(max(bufsize, _READ_BYTES)), 0
        start, self._read_so_far = self._read_so_far, self._read_so_far + bufsize
        return self._read_ahead[start : self._read_so_far]

    def _send_simple_command(self, command: int) -> MQTTErrorCode:
        self._pings += command == PINGREQ  # paho's own pings are answered in turn with ours.
        return super()._send_simple_command(command)

    def _handle_pingresp(self) -> MQTTErrorCode:
        self.pongs += 1
        return super()._handle_pingresp()

    def _handle_publish(self) -> MQTTErrorCode:
        header, body = self._in_packet["command"], self._in_packet["packet"]
        self._received(*read_publish(header, body, has_properties=self.mqtt_5))
        return MQTTErrorCode.MQTT_ERR_SUCCESS

    def _handle_pubackcomp(self, cmd: Literal["PUBACK", "PUBCOMP"]) -> MQTTErrorCode:
        # paho fails on reasons that the standard does not list for PUBACK, and Mosquitto sends
        # one (Packet too large). So paho is shown the packet id alone.
        packet = self._in_packet["packet"]
        packet_id, reason = int.from_bytes(packet[:2]), int.from_bytes(packet[2:3])
        del packet[2:]
        self._in_packet["remaining_length"] = 2
        outcome = super()._handle_pubackcomp(cmd)
        refusal = "" if reason < 0x80 else _REFUSALS.get(reason, f"Reason code {reason}")
        self._acknowledged(packet_id, refusal)
        return outcome


def _tls_context(files: dict[str, str]) -> ssl.SSLContext:
    """A context that verifies the chain and the host name, with the CA file or the system's CAs."""
    context = ssl.create_default_context(cafile=files.get(urls.CA))
    if certificate := files.get(urls.CERT):
        context.load_cert_chain(certificate, files.get(urls.KEY), no_passphrase)
    return context


def _switch_off_nagle(_client: Client, _userdata: Any, opened: Any) -> None:
    opened.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
