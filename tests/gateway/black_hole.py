"""Drops the packets of one connection in mid-write, and prints what the device has got in the end.

A relay cannot show this: it is the sender's own system that keeps the write and tries it again. So
this runs in a network namespace of its own, on that namespace's loopback.
"""

import subprocess
import sys
from pathlib import Path

from stepchord.servers.programs import mqtt_server
from tests.gateway import servers
from tests.gateway.rig import Rig, io
from tests.support.servers import serving
from tests.support.waiting import until


def run(words):
    return subprocess.check_output(words.split(), text=True)


def main(folder):
    for words in ("link set lo up", "rule add pref 100 lookup local", "rule del pref 0"):
        run(f"ip {words}")
    with (
        serving(mqtt_server, folder / "mqtt") as broker,
        servers.pymodbus_server() as modbus,
        Rig(broker.url, "tank", folder) as rig,
    ):
        rig.device("io", modbus, timeout_seconds=1)
        stepchord = rig.run(commands={"open": [io("coil:0", True)], "close": [io("coil:0", False)]})
        port = run(f"ss -Htn dport = :{modbus.port}").split()[3].rpartition(":")[2]
        run(f"ip rule add pref 10 ipproto tcp sport {port} blackhole")
        start = stepchord.send("open")
        assert "in_doubt" in stepchord.error(start)
        assert not stepchord.error(stepchord.stop("close", start))
        run("ip rule del pref 10")
        until(lambda: not run(f"ss -Htn state fin-wait-1 sport = :{port}"), 60)
        got = modbus.wrote("coil:0")
    print(got)


if __name__ == "__main__":
    assert not run("ip -o link show up"), "this is not a network namespace of its own"
    main(Path(sys.argv[1]))
