"""A request fails for want of a link, and the link is back before its command hears of that."""

import re

import pytest

from bridges.gateway.devices.device import Device
from bridges.gateway.failures import Failure, Kind
from tests.gateway.cable import OPC_UA_WRITE
from tests.gateway.programs import PhaseProgram
from tests.gateway.rig import plc
from tests.gateway.test_phases import CIP, begin
from tests.support.waiting import until


def tell_of_failures_late():
    """Widens a moment that is otherwise a few turns of the event loop long."""
    read, write = Device.read, Device.write

    async def is_back(device):
        while device.fault:
            await device.changes.wait(1)

    async def late_read(device, tags):
        readings = await read(device, tags)
        await is_back(device)
        return readings

    async def late_write(device, *arguments, **options):
        try:
            await write(device, *arguments, **options)
        except Failure as failure:
            if failure.kind is Kind.UNREACHABLE:
                await is_back(device)
            raise

    Device.read, Device.write = late_read, late_write


@pytest.fixture
def line(rig, opc_ua, cable):
    rig.prepare = tell_of_failures_late
    return rig.device("plc", cable(opc_ua))


def test_a_write_that_arrived_is_not_in_doubt(rig, opc_ua, line):
    stepchord = rig.run(commands={"on": [plc("Pump", True)]})
    line.cut_at(OPC_UA_WRITE, "answer")
    stepchord.do("on")
    assert (opc_ua.wrote("Pump"), line.cuts) == ([True], 1)


def test_a_phase_starts_and_keeps_its_reports(rig, opc_ua, line):
    cip, stepchord = PhaseProgram(opc_ua), rig.run(phases={"cip": CIP})
    line.cut_at(re.compile(rb"\x05\0\0\0State"), "request")
    start = begin(rig, cip)
    line.cut_at(re.compile(b"Litres"), "request")
    opc_ua.set("Litres", 310.5), cip.go("complete")
    assert (stepchord.reply(start).data, line.cuts) == ({"litres": 310.5}, 2)


def test_two_stops_of_one_tag_keep_their_order(rig, opc_ua, line):
    stepchord = rig.run(commands={"slow": [plc("Count", 1)], "off": [plc("Count", 0)]})
    line.unplug()
    until(lambda: stepchord.links().get("plc"))
    stops = [stepchord.stop(type, type) for type in ("slow", "off")]
    stepchord.fails("nothing")  # By its reply, the gateway has read both stops.
    line.plugged = True
    assert [stepchord.error(each) for each in stops] == ["", ""]
    assert opc_ua.wrote("Count") == [1, 0]
