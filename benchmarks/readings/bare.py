"""The yardstick for readings: an ordinary paho program, which parses each one and stores nothing.

Like the job that it is compared with, it sends a command for a temperature that is out of the
ordinary. That command says how many messages it has had since the one before.
"""

import json
import socket
import sys
from urllib.parse import urlsplit

from paho.mqtt.client import Client, MQTTv5
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from benchmarks.charts import COLD, HOT


def main(url: str, station: str) -> None:
    topics, count = f"app/equipment/{station}/", 0
    command = Properties(PacketTypes.PUBLISH)
    command.UserProperty = [("type", "counted"), ("joborderid", station)]

    def on_message(client, _userdata, message) -> None:
        nonlocal count
        attributes, data = dict(message.properties.UserProperty), json.loads(message.payload)
        if attributes["type"] == "stepchord.signal.v1":
            count += 1
            if not COLD <= data["temperature"] <= HOT:
                client.publish(topics + "commands", str(count), qos=1, properties=command)
                count = 0

    client, address = Client(CallbackAPIVersion.VERSION2, protocol=MQTTv5), urlsplit(url)
    client.on_connect = lambda *_: client.subscribe(topics + "events", qos=1)
    client.on_subscribe = lambda *_: print("ready", flush=True)
    client.on_message = on_message
    client.connect(address.hostname, address.port)
    client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    client.loop_forever()


if __name__ == "__main__":
    main(*sys.argv[1:])
