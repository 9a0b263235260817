"""Runs iotcore's broker, and prints a line once it listens, which iotcore itself does not do."""

import signal
import socket
import sys
import time

from iotcore import IotCoreBroker

from stepchord.processes.child import POLL_SECONDS
from stepchord.servers.ports import LOOPBACK


def serve(config: str, port: int) -> None:
    broker = IotCoreBroker(config)
    broker.check_ports()
    broker.start()
    while not _accepts(port):
        time.sleep(POLL_SECONDS)
    print(f"listening on {LOOPBACK}:{port}", flush=True)
    signal.pause()


def _accepts(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0


if __name__ == "__main__":
    serve(sys.argv[1], int(sys.argv[2]))
