"""A real gateway process between devices and a peer that plays Stepchord."""

import json
import signal
import struct
import threading
import uuid

from tests.faults.forks import Fork
from tests.support.peer import Peer
from tests.support.plant import environment_with
from tests.support.waiting import until

SIGNAL, HOLD, DEVICES = "stepchord.signal.v1", "stepchord.hold.v1", "stepchord.devices.v1"


def plc(name, value=None, **more):
    written = {} if value is None else {"value": value}
    return {"device": "plc", "tag": f"ns=2;s={name}", **written, **more}


def io(tag, value=None, **more):
    return {"device": "io", "tag": tag, **({} if value is None else {"value": value}), **more}


def shed(topic, value=None, **more):
    return {"device": "shed", "tag": topic, **({} if value is None else {"value": value}), **more}


def float32(value):
    return list(struct.unpack(">HH", struct.pack(">f", value)))


def error_of(reply):
    kind, message = (reply.attributes.get(f"mdcserror{key}") for key in ("kind", "message"))
    return f"{kind}: {message}" if kind else ""


class Stepchord(Peer):
    """Sends commands and heartbeats as Stepchord does, and shares no code with it."""

    def __init__(self, mqtt_url, station):
        self.root = f"app/equipment/{station}"
        self.beating = threading.Event()
        self._closed = threading.Event()
        self._sent = {}
        super().__init__(mqtt_url, f"{self.root}/responses", f"{self.root}/events")
        self.beating.set()
        threading.Thread(target=self._beat, daemon=True).start()

    def close(self):
        self._closed.set()
        super().close()

    def send(self, type, data=None, *, id=None, expiry=None, **attributes):
        """Sends a command, and returns its id."""
        id = id or uuid.uuid4().hex
        self._sent[id] = type, data, expiry, attributes
        self.publish_event(
            f"{self.root}/commands",
            type,
            data or {},
            {"id": id, "sfcpurpose": "start", "sfcstart": id, **attributes},
            ResponseTopic=f"{self.root}/responses",
            CorrelationData=id.encode(),
            MessageExpiryInterval=expiry,
        )
        return id

    def repeat(self, id):
        """Sends a command again, and returns the reply to that."""
        type, data, expiry, attributes = self._sent[id]
        self.settle()
        before = len(self.replies(id))
        self.send(type, data, id=id, expiry=expiry, **attributes)
        return self.wait(lambda: self.replies(id)[before:], "another reply")[0]

    def stop(self, type, start, **attributes):
        return self.send(type, **{"sfcpurpose": "stop", "sfcstart": start, **attributes})

    def replies(self, id):
        return [each for each in self.seen if each.correlation_data == id.encode()]

    def reply(self, id):
        return self.wait(lambda: self.replies(id), f"the reply to {self._sent[id][0]}")[0]

    def error(self, id):
        return error_of(self.reply(id))

    def do(self, type, data=None, **attributes):
        """Sends a command that must work, and returns its id."""
        id = self.send(type, data, **attributes)
        assert not self.error(id)
        return id

    def fails(self, type, data=None, **attributes):
        return self.error(self.send(type, data, **attributes))

    def events(self, type):
        return [each for each in self.on(f"{self.root}/events") if each.type == type]

    def hold(self, nth=1):
        return self.wait(lambda: self.events(HOLD)[nth - 1 :], "a hold")[0]

    def readings(self, name):
        return [each.data[name] for each in self.events(SIGNAL) if name in each.data]

    def changes(self, name):
        readings = self.readings(name)
        return [v for n, v in enumerate(readings) if not n or v != readings[n - 1]]

    def sees(self, **values):
        def latest():
            return all(self.readings(name)[-1:] == [value] for name, value in values.items())

        self.wait(latest, f"the signals {values}")

    def links(self):
        reports = self.events(DEVICES)[-1:]
        return {d["name"]: d["fault"] for each in reports for d in each.data["devices"]}

    def _beat(self):
        while not self._closed.wait(0.1):
            if self.beating.is_set():
                self._client.publish(f"{self.root}/heartbeat", b"{}")


class Rig:
    def __init__(self, mqtt_url, station, directory):
        self.station, self.directory = station, directory
        self.file = directory / "devices.json"
        self.environment = environment_with(mqtt_url=mqtt_url, data_dir=directory)
        self.stepchord = Stepchord(mqtt_url, station)
        self.devices = {}
        self.gateways = []
        self.prepare = None
        """A function that each gateway calls in its own process, before it starts."""

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for each in self.gateways:
            each.kill()
            print(*each.log, sep="\n")
        self.stepchord.close()
        assert "Traceback" not in self.log

    @property
    def log(self):
        return "\n".join(line for each in self.gateways for line in each.log)

    def device(self, name, server, **settings):
        """Timeouts are long, so that a busy machine is not taken for a dead device."""
        self.devices[name] = {"url": server.url, "timeout_seconds": 10, **settings}
        if not server.url.startswith("mqtt"):
            self.devices[name].setdefault("poll_seconds", 0.02)
        return server

    def write_file(self, **station):
        station = {"heartbeat_seconds": 60, **station}
        content = {"devices": self.devices, "stations": {self.station: station}}
        self.file.write_text(json.dumps(content))

    def run(self, **station):
        """Starts a gateway for a station with these keys, and returns the peer."""
        self.write_file(**station)
        self.start()
        return self.stepchord

    def spawn(self, *options, fault=None):
        arguments, place = [str(self.file), *options], (self.environment, self.directory)
        self.gateways.append(Fork("gateway", arguments, *place, fault, self.prepare))
        return self.gateways[-1]

    def start(self, fault=None):
        self.spawn(fault=fault).wait_ready()

    def kill(self):
        self.gateways[-1].kill()

    def end(self):
        gateway = self.gateways[-1]
        gateway.send(signal.SIGTERM)
        until(lambda: not gateway.running)
        assert gateway.exit_code == 0

    def tool(self, *options):
        """Runs `stepchord gateway FILE` with options, and returns its status and its lines."""
        tool = self.spawn(*options)
        until(lambda: not tool.running, 60)
        return tool.exit_code, [" ".join(line.split()) for line in tool.log]
