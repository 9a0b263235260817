"""A plug-in whose handlers switch a device, which is a file with a line for each switching."""

import time
from pathlib import Path

from stepchord.plugins import handler


@handler("device.on")
def device_on(call):
    """With `stays`, it keeps switching its device on until it is killed, or let go."""
    log = Path(call.parameters["log"])
    _write(call, "on")
    while call.parameters.get("stays") and not log.with_name("go").exists():
        _write(call, "on")
        time.sleep(0.005)


@handler("device.off")
def device_off(call):
    _write(call, "off")
    if call.parameters.get("stuck"):
        raise OSError("the relay is stuck")
    while call.parameters.get("hangs"):
        time.sleep(0.01)


def _write(call, state):
    with Path(call.parameters["log"]).open("a") as file:
        print(call.parameters.get("head", ""), state, sep="", file=file)
