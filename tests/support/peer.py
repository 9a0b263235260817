"""A plain paho client that speaks CloudEvents. It shares no code with what it tests."""

import json
import socket
import threading
import uuid
from contextlib import suppress
from dataclasses import dataclass
from urllib.parse import unquote, urlsplit

from paho.mqtt.client import CallbackAPIVersion, Client, MQTTv5
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

TIMEOUT = 20


@dataclass(frozen=True)
class Received:
    """A message as it came. `attributes` are all its user properties, id and type included."""

    topic: str
    payload: bytes
    attributes: dict
    content_type: str | None
    response_topic: str | None
    correlation_data: bytes | None
    expiry_seconds: int | None
    retain: bool

    @classmethod
    def of(cls, message):
        properties = vars(message.properties)
        names = ("ContentType", "ResponseTopic", "CorrelationData", "MessageExpiryInterval")
        return cls(
            message.topic,
            message.payload,
            dict(properties.get("UserProperty", ())),
            *map(properties.get, names),
            bool(message.retain),
        )

    @property
    def data(self):
        return json.loads(self.payload) if self.payload else None

    @property
    def id(self):
        return self.attributes.get("id")

    @property
    def type(self):
        return self.attributes.get("type")


def stop_loop(client):
    with suppress(AttributeError):  # paho trips if its thread ends just as it is being joined.
        client.loop_stop()
    # paho leaves two sockets to the garbage collector. In a long run they add up, and once a new
    # socket's number passes 1023, paho's select() fails on it and the client never connects.
    client._reset_sockets()


class Peer:
    """Keeps all that comes on `filters` in `seen`, and hands each message to `on_received`."""

    def __init__(self, mqtt_url, *filters):
        self.name = f"peer-{uuid.uuid4().hex}"
        self.seen = []
        self._changed = threading.Condition()
        self._connection = None
        self._granted = set()
        self._filters = list(filters)
        self._subscribed = None
        self._client = client = Client(CallbackAPIVersion.VERSION2, self.name, protocol=MQTTv5)
        client.on_socket_open = lambda _client, _data, opened: opened.setsockopt(
            socket.IPPROTO_TCP, socket.TCP_NODELAY, 1
        )
        client.on_connect = self._on_connect
        client.on_subscribe = self._on_subscribe
        client.on_message = self._on_message
        client.reconnect_delay_set(0.05, 0.5)
        url = urlsplit(mqtt_url)
        if url.username:
            client.username_pw_set(unquote(url.username), unquote(url.password or ""))
        client.connect(url.hostname, url.port)
        client.loop_start()
        self.wait(lambda: self._connection is not None, "a connection")
        assert not self._connection.is_failure, self._connection
        if filters:
            self.wait(lambda: self._subscribed in self._granted, "a subscription")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        self._client.disconnect()
        stop_loop(self._client)

    def wait(self, condition, what, timeout=TIMEOUT):
        """The first true value of `condition()`, which is asked again whenever something comes."""
        __tracebackhide__ = True
        with self._changed:
            if value := self._changed.wait_for(condition, timeout):
                return value
        last = "".join(f"\n  {each.topic} {each.payload[:400]!r}" for each in self.seen[-6:])
        raise AssertionError(f"waited {timeout:g} s for {what}; last seen:{last or ' nothing'}")

    def on(self, topic):
        return [each for each in self.seen if each.topic == topic]

    def on_received(self, received):
        """Runs on paho's thread, so it must not wait."""

    def publish(self, topic, payload, attributes=None, *, retain=False, wait=True, **properties):
        """Sends bytes or text as they are. `properties` have paho's names, such as ContentType."""
        packed = Properties(PacketTypes.PUBLISH)
        for name, value in properties.items():
            if value is not None:
                setattr(packed, name, value)
        if pairs := [(name, text) for name, text in (attributes or {}).items() if text is not None]:
            packed.UserProperty = pairs
        sent = self._client.publish(topic, payload, 1, retain, packed)
        if wait:
            sent.wait_for_publish(TIMEOUT)
            assert sent.is_published(), f"the broker did not acknowledge a message on {topic}"

    def publish_event(self, topic, type, data, attributes, **options):
        """Sends a CloudEvent in binary mode, and returns its id."""
        event = {"specversion": "1.0", "source": self.name, "type": type, **attributes}
        event["id"] = event.get("id") or uuid.uuid4().hex
        payload = b"" if data is None else json.dumps(data)
        self.publish(topic, payload, event, ContentType="application/json", **options)
        return event["id"]

    def settle(self):
        """Returns once all has come that the broker had for this peer, shown by a marker."""
        topic = f"test-markers/{uuid.uuid4().hex}"
        _, packet_id = self._client.subscribe(topic, 1)
        self.wait(lambda: packet_id in self._granted, "a subscription")
        self.publish(topic, b"marker")
        self.wait(lambda: self.on(topic), "a marker")

    def _on_connect(self, client, _data, _flags, reason, _properties):
        with self._changed:
            self._connection = reason
            if self._filters and not reason.is_failure:
                _, self._subscribed = client.subscribe([(each, 1) for each in self._filters])
            self._changed.notify_all()

    def _on_subscribe(self, _client, _data, packet_id, reasons, _properties):
        with self._changed:
            if not any(reason.is_failure for reason in reasons):
                self._granted.add(packet_id)
            self._changed.notify_all()

    def _on_message(self, _client, _data, message):
        received = Received.of(message)
        with self._changed:
            self.seen.append(received)
            self._changed.notify_all()
        self.on_received(received)
