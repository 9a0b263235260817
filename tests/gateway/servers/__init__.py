"""OPC UA and Modbus servers that we did not write, behind one small interface.

Each is a process. A line of JSON on its input changes a tag, and it prints a line for each write
that it gets. It has no logic: what a PLC would do about a write is done by the test, in `on_write`.
"""

import json
import shutil
import subprocess
import sys
import threading
from pathlib import Path

from stepchord.servers.ports import free_port
from tests.support.waiting import until

HERE = Path(__file__).parent
NODE_PACKAGES = {"node-opcua": "2.182.2", "jsmodbus": "5.0.0"}

OPC_UA_TAGS = {
    "Temp": ("Float", 20.0),
    "Heating": ("Boolean", False),
    "SetPoint": ("Float", 0.0),
    "Heat": ("Boolean", False),
    "Pump": ("Boolean", False),
    "Pulse": ("Boolean", False),
    "Beat": ("Int16", 0),
    "Small": ("Byte", 0),
    "Count": ("Int32", 0),
    "Large": ("UInt64", 0),
    "Exact": ("Double", 0.0),
    "Lot": ("String", ""),
    "Cmd": ("Int32", 0),
    "Request": ("Boolean", False),
    "State": ("Int32", 4),
    "Minutes": ("UInt16", 0),
    "Litres": ("Float", 0.0),
}
"""Each is `ns=2;s=<name>`. A Modbus server has 200 of each kind, as `coil:0` or `holding:199`."""


class Server:
    def __init__(self, scheme, command, directory=None, **options):
        self.port = free_port()
        self.url = f"{scheme}://127.0.0.1:{self.port}"
        self.writes = []
        """Each write that it has taken, as (tag, value). Two registers are a list."""
        self.on_write = None
        self.values = {}
        self.pid = None
        self._options = {"port": self.port, "tags": OPC_UA_TAGS, **options}
        self._command, self._directory = command, directory
        self._changed, self._lock = {}, threading.Lock()
        self._asked = self._done = 0

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()

    def start(self):
        self._process = process = subprocess.Popen(
            [*self._command, json.dumps(self._options)],
            cwd=self._directory,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        self.pid, self._asked, self._done = process.pid, 1, 0
        threading.Thread(target=self._listen, args=[process], daemon=True).start()
        until(lambda: self._done or process.poll() is not None, 90, "a device's server")
        assert process.poll() is None
        return self

    def kill(self):
        self._process.kill()
        self._process.wait()

    def set(self, tag, value=None, **state):
        """Change a tag as the PLC's program would. `bad` spoils it, and `locked` refuses writes."""
        self.values[tag] = self._changed[tag] = value
        self.tell(tag=tag, value=value, **state)

    def tell(self, **order):
        with self._lock:
            self._asked += 1
            print(json.dumps(order), file=self._process.stdin, flush=True)

    def settle(self):
        """Return when it has made every change, and all that it has printed has been read."""
        self.tell()
        until(lambda: self._done >= self._asked)

    def wrote(self, tag):
        self.settle()
        return [value for each, value in self.writes if each == tag]

    def reset(self):
        self.on_write = None
        self.settle()
        for tag in list(self._changed):
            self.set(tag, OPC_UA_TAGS[tag][1] if tag in OPC_UA_TAGS else [0, 0])
        self.settle()
        self.writes, self.values, self._changed = [], {}, {}
        return self

    def _listen(self, process):
        with process.stdout as lines, process.stdin:
            for said in (json.loads(line) for line in lines if line.startswith("{")):
                if tag := said.get("wrote"):
                    self.values[tag] = self._changed[tag] = said["value"]
                    self.writes.append((tag, said["value"]))
                    if self.on_write:
                        self.on_write(tag, said["value"])
                else:
                    self._done += 1


def asyncua_server(**options):
    return Server("opc.tcp", [sys.executable, "-P", str(HERE / "opcua.py")], **options)


def pymodbus_server(**options):
    return Server("modbus", [sys.executable, "-P", str(HERE / "modbus.py")], **options)


def install_node_servers(directory):
    """Install node-opcua and jsmodbus from npm. Returns False where there is no npm."""
    if not shutil.which("npm"):
        return False
    (directory / "package.json").write_text(json.dumps({"dependencies": NODE_PACKAGES}))
    subprocess.run(["npm", "install", "--ignore-scripts", "--silent"], cwd=directory, check=True)
    for script in HERE.glob("*.js"):
        shutil.copy(script, directory)
    return True


def node_opcua_server(directory, **options):
    return Server("opc.tcp", ["node", "opcua.js"], directory, **options)


def jsmodbus_server(directory):
    return Server("modbus", ["node", "modbus.js"], directory)
