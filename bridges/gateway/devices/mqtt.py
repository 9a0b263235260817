"""Plain MQTT devices, which publish bare values or JSON on a broker of their own or on ours.

The link has no session, so nothing that we published is sent again after a loss.
"""

import asyncio
import uuid
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from bridges.gateway.connection import KEEPALIVE_SECONDS, Connection, dial
from bridges.gateway.devices.device import Device, Reading, discard_at_close
from bridges.gateway.failures import Failure, Kind
from bridges.gateway.file.access import broker_url
from bridges.gateway.file.model import DeviceSettings
from bridges.gateway.templates import as_text
from bridges.gateway.values import Scaled, field_of
from bridges.mqtt.link import Delivery, Link, LinkLost
from bridges.mqtt.message import Message
from bridges.mqtt.payload import PayloadError, read_data

_OFFLINE = "its availability topic says that it is offline"
_LARGEST_BYTES = 256 * 1024
_NOT_A_NUMBER = ("", "nan", "-nan", "inf", "-inf")


class MqttDevice(Device):
    def __init__(self, name: str, settings: DeviceSettings) -> None:
        super().__init__(name, settings)
        # With the same id, the broker closes what is left of the link before.
        self._client_id = f"stepchord{uuid.uuid4().hex[:14]}"
        self._connection: Connection | None = None
        self._online: bool | None = None
        self._latest: dict[str, Reading] = {}
        self._retained: dict[str, Reading] = {}
        """The retained readings that wait for the device to say that it is online."""

    async def _open(self) -> None:
        self._online, self._latest, self._retained = None, {}, {}
        link = await dial(self._make_link)
        discard_at_close(link.fileno())
        self._connection = Connection(link, self._receive)

    def _make_link(self) -> Link:
        """MQTT 5 comes first, since only there can a broker say that it refuses a write."""
        url, availability = broker_url(self.settings), self.settings.availability
        make = partial(  # A trial could make a write twice.
            Link, url, self._client_id, session=False, keepalive=KEEPALIVE_SECONDS, trials=False
        )
        try:
            link = make()
        except LinkLost as error:
            if str(error).startswith("cannot reach"):
                raise
            link = make(mqtt_5=False)
        first = [availability.tag] if availability else []
        link.subscribe(first, retained=True)
        # By the answer to a second subscription, a retained "offline" has come, before any write.
        link.subscribe(list(self._watchers) or first, retained=True)
        return link

    async def _follow(self) -> None:
        assert self._connection
        await self._connection.serve()

    async def _close(self) -> None:
        if self._connection:
            self._connection.link.drop()

    @property
    def _is_reconnecting(self) -> bool:
        return self.fault not in ("", _OFFLINE)

    def _receive(self, delivery: Delivery) -> None:
        message, availability = delivery.message, self.settings.availability
        reading = reading_of(message.payload)
        about_itself = availability and message.topic == availability.tag
        if availability and about_itself:
            said = field_of(reading.value, availability.field)
            self._set_online(as_text(said).casefold() == as_text(availability.online).casefold())
        if message.retain and not (self._online or about_itself):
            self._retained[message.topic] = reading
        else:
            self._retained.pop(message.topic, None)
            self._take(message.topic, reading)

    def _set_online(self, online: bool) -> None:
        self._online = online
        self._set_fault("" if online else _OFFLINE)
        if not online:
            self._latest = {}
        while online and self._retained:
            self._take(*self._retained.popitem())

    def _take(self, topic: str, reading: Reading) -> None:
        self._latest[topic] = reading
        self._report(topic, reading)

    async def _read(self, tags: Sequence[str]) -> list[Reading]:
        """A device cannot be asked, so this is what it last sent."""
        unsure = "only a retained message has come, which counts while availability says online"
        silent = Reading(None, self.fault or "no message has come")
        return [
            Reading(None, unsure) if tag in self._retained else self._latest.get(tag, silent)
            for tag in tags
        ]

    async def _encode(self, tag: str, value: Any) -> tuple[Any, Any]:
        value = float(value) if isinstance(value, Scaled) else value
        return value, as_text(value).encode()

    async def _send(self, tag: str, packed: Any, expiry_seconds: int | None) -> None:
        assert self._connection
        answered: asyncio.Queue[str] = asyncio.Queue()
        message = Message(tag, packed, expiry_seconds=expiry_seconds)
        self._connection.publish(message, answered.put_nowait)
        if refusal := await answered.get():
            raise Failure(Kind.REFUSED, f"the broker refused the message: {refusal}")


def reading_of(payload: bytes) -> Reading:
    """A payload is JSON, such as 73.5, true or an object, or else it is text, such as ON."""
    if len(payload) > _LARGEST_BYTES:
        return Reading(None, f"its message is larger than {_LARGEST_BYTES >> 10} KiB")
    try:
        text = payload.decode("utf-8-sig").strip().rstrip("\0")
    except UnicodeDecodeError:
        return Reading(None, "its message is not UTF-8 text")
    value: Any = None if text.lower() in _NOT_A_NUMBER else text
    with suppress(PayloadError):
        value = read_data(text.encode(), "", nan_as_null=True)
    if value is None:
        return Reading(None, "its message has no value", text=text)
    return Reading(value, type="text" if value is text else "JSON", text=text)
