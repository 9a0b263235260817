"""A device that answers a poll, and hangs up before the gateway has used that answer."""

import asyncio
from types import SimpleNamespace

from bridges.gateway.devices.modbus import ModbusDevice
from bridges.gateway.file.model import DeviceSettings


class HangingUp(ModbusDevice):
    async def _open(self):
        pass

    async def _fetch(self, block):
        asyncio.get_running_loop().call_soon(self._lose, "it closed the connection")
        return SimpleNamespace(exception_code=0, registers=[], bits=[True], isError=lambda: False)


def test_its_last_answer_does_not_stand_as_a_current_reading():
    async def readings():
        device, got = HangingUp("io", DeviceSettings("modbus://127.0.0.1:1")), []
        device.watch("coil:0", got.append)
        await device._connect_and_follow()
        return got

    assert asyncio.run(readings())[-1].value is None
