"""An MQTT client with a persistent session, that writes down all it sees and does."""

import json
import socket
import time
from dataclasses import replace
from urllib.parse import urlsplit

from paho.mqtt.client import CallbackAPIVersion, Client, MQTTv5
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.subscribeoptions import SubscribeOptions

from tests.support.peer import stop_loop

_REPEATED = 0.1
_REPEAT_SECONDS = 8


class Session:
    """paho sends again, once it has reconnected, what the broker had not acknowledged."""

    def __init__(self, loop, url, name, filters, heard, reconnect_seconds):
        self.subscribed = False
        self.cuts = []
        self._loop, self._name, self._filters, self._heard = loop, name, filters, heard
        self._unacknowledged = {}
        self._client = client = Client(CallbackAPIVersion.VERSION2, name, protocol=MQTTv5)
        client.max_inflight_messages = 0
        client.on_socket_open = lambda _client, _data, opened: opened.setsockopt(
            socket.IPPROTO_TCP, socket.TCP_NODELAY, 1
        )
        client.on_connect = self._on_connect
        client.on_subscribe = lambda *_: setattr(self, "subscribed", True)
        client.on_message = self._on_message
        client.on_publish = lambda _client, _data, packet_id, *_: loop.post(
            self._on_acknowledged, packet_id, time.time()
        )
        client.on_disconnect = lambda *_: self.cuts.append(loop.note("cut", name).at)
        client.reconnect_delay_set(reconnect_seconds, reconnect_seconds)
        properties = Properties(PacketTypes.CONNECT)
        properties.SessionExpiryInterval = 3600
        properties.ReceiveMaximum = 1000
        address = urlsplit(url)
        client.connect(address.hostname, address.port, clean_start=False, properties=properties)
        client.loop_start()

    def close(self):
        self._client.on_disconnect = None
        self._client.disconnect()
        stop_loop(self._client)

    def send(self, topic, attributes, data, correlation=None):
        sent = self._loop.note("sent", topic, attributes, data)
        properties = Properties(PacketTypes.PUBLISH)
        properties.ContentType = "application/json"
        properties.UserProperty = [
            *{"specversion": "1.0", "source": self._name, **attributes}.items()
        ]
        if correlation:
            properties.CorrelationData = correlation.encode()
        packet_id = self._client.publish(topic, json.dumps(data), 1, properties=properties).mid
        self._unacknowledged[packet_id] = sent

    def send_untidily(self, random, *message):
        """Now and then it comes again: at once, or long after what followed it."""
        self.send(*message)
        if random.random() < _REPEATED:
            delay = random.choice([0, random.uniform(0, _REPEAT_SECONDS)])
            self._loop.after(delay, self.send, *message)

    def _on_connect(self, client, *_):
        options = SubscribeOptions(qos=1, retainHandling=SubscribeOptions.RETAIN_DO_NOT_SEND)
        client.subscribe([(each, options) for each in self._filters])

    def _on_message(self, _client, _data, message):
        properties = vars(message.properties)
        attributes = dict(properties.get("UserProperty", ()))
        if correlation := properties.get("CorrelationData"):
            attributes["correlation"] = correlation.decode()
        data = json.loads(message.payload) if message.payload else None
        self._loop.post(self._heard, self._loop.note("heard", message.topic, attributes, data))

    def _on_acknowledged(self, packet_id, at):
        if sent := self._unacknowledged.pop(packet_id, None):
            self._loop.transcript.append(replace(sent, kind="acked", at=at))
