"""Each test that uses `opc_ua` or `modbus` runs again in the slow suite, on a server in Node.js."""

from contextlib import ExitStack

import pytest

from tests.gateway import servers
from tests.gateway.cable import Cable
from tests.gateway.rig import Rig
from tests.support.peer import Peer


def _and_in_node(ours, theirs):
    return [ours, pytest.param(theirs, marks=pytest.mark.slow)]


@pytest.fixture(scope="session")
def node_folder(tmp_path_factory):
    if not servers.install_node_servers(folder := tmp_path_factory.mktemp("node")):
        pytest.skip("needs npm, not installed here")
    return folder


@pytest.fixture(scope="session")
def running_servers():
    """Starts each kind of server once."""
    running = {}
    with ExitStack() as stack:

        def server(name, request):
            if name not in running:
                in_node = name in ("node_opcua", "jsmodbus")
                folder = [request.getfixturevalue("node_folder")] if in_node else []
                running[name] = stack.enter_context(getattr(servers, f"{name}_server")(*folder))
            return running[name].reset()

        yield server


@pytest.fixture(params=_and_in_node("asyncua", "node_opcua"))
def opc_ua(request, running_servers):
    return running_servers(request.param, request)


@pytest.fixture(params=_and_in_node("pymodbus", "jsmodbus"))
def modbus(request, running_servers):
    return running_servers(request.param, request)


@pytest.fixture
def lockable_modbus(request, running_servers):
    """jsmodbus cannot be told to refuse a write."""
    return running_servers("pymodbus", request)


@pytest.fixture
def rig(mqtt_url, station, tmp_path):
    with Rig(mqtt_url, station, tmp_path) as rig:
        yield rig


@pytest.fixture
def cable():
    """Lays a cable to a server."""
    with ExitStack() as stack:
        yield lambda server: stack.enter_context(Cable(server.url))


class Gadgets(Peer):
    """Plain MQTT devices, whose topics are `cmnd/<station>/…` and `tele/<station>/…`."""

    def __init__(self, url, station):
        self.url, self.cmnd, self.tele = url, f"cmnd/{station}", f"tele/{station}"
        self.on_command = None
        super().__init__(url, f"{self.cmnd}/#")

    def say(self, leaf, payload, retain=False, wait=True):
        self.publish(f"{self.tele}/{leaf}", payload, retain=retain, wait=wait)

    def got(self, leaf):
        self.settle()
        return [each.payload.decode() for each in self.on(f"{self.cmnd}/{leaf}")]

    def on_received(self, received):
        if self.on_command and received.topic.startswith(self.cmnd):
            self.on_command(received.topic.rpartition("/")[2], received.payload.decode())


@pytest.fixture
def gadgets(mqtt_url, station):
    with Gadgets(mqtt_url, station) as gadgets:
        yield gadgets
