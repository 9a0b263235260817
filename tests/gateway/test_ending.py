"""A device's link ends when it is told to, or neither the gateway nor a probe would ever exit."""

import asyncio
import time

import pytest

from bridges.gateway.devices import make_device
from bridges.gateway.file.model import DeviceSettings


async def cancel_after(turns, url):
    """Returns whether the link had been tried by then."""
    device = make_device("plc", DeviceSettings(url, timeout_seconds=10))
    running = asyncio.create_task(device.run())
    for _ in range(turns):
        time.sleep(0.001)  # An answer then takes a few turns, and not hundreds.
        await asyncio.sleep(0)
    was_tried = device.tried.is_set()
    running.cancel()
    await asyncio.wait([running], timeout=20)
    assert running.cancelled(), f"it went on when it was cancelled at turn {turns}"
    return was_tried


@pytest.mark.parametrize(
    ("server", "plugged"),
    [
        ("pymodbus", True),
        ("pymodbus", False),
        pytest.param("asyncua", True, marks=pytest.mark.slow),
        ("asyncua", False),
    ],
)
def test_it_ends_at_whichever_moment_of_connecting(
    request, running_servers, cable, server, plugged
):
    line = cable(running_servers(server, request))
    line.plugged = plugged
    assert any(asyncio.run(cancel_after(turns, line.url)) for turns in range(1000))
