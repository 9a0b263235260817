"""Commands that have waited in the broker while the gateway was away."""

import pytest

from bridges.mqtt.client import RECEIVE_MAXIMUM
from tests.gateway.rig import io

pytestmark = pytest.mark.mosquitto

COMMANDS = {
    "valve.open": [io("coil:0", True)],
    "valve.close": [io("coil:0", False)],
    "lamp.on": [io("coil:1", True)],
    "ask": [{"reply": {"answer": 1}}],
}


@pytest.mark.parametrize("between", [pytest.param(0, marks=pytest.mark.slow), 10 * RECEIVE_MAXIMUM])
def test_a_start_is_dropped_if_its_stop_waits_behind_it(between, rig, modbus):
    rig.device("io", modbus)
    stepchord = rig.run(commands=COMMANDS)
    rig.end()
    start, wanted = stepchord.send("valve.open"), stepchord.send("lamp.on")
    for _ in range(between):
        stepchord.send("ask", id="a repeat")
    stop = stepchord.stop("valve.close", start)
    rig.start()
    assert (stepchord.error(stop), stepchord.error(wanted)) == ("", "")
    assert (modbus.wrote("coil:0"), modbus.wrote("coil:1")) == ([False], [True])
    assert "cancelled" in stepchord.error(start)
