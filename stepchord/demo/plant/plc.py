"""The simulated PLC: an OPC UA server and a Modbus TCP server in front of the process.

A write reaches the process before it is answered, so even the shortest overlap on the pump is seen.
The measured values are put into the tags once in each scan.
"""

import asyncio
import logging
import struct
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import AsyncExitStack, contextmanager
from typing import Any

from asyncua import Server, ua
from asyncua.common.callback import CallbackType
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from stepchord.demo.plant.physics import SWITCHES, Process, Tank
from stepchord.processes.child import StartError
from stepchord.servers.ports import LOOPBACK

OPC_UA_PORT, MODBUS_PORT = 14840, 15020
"""The ports that the device file names."""

_SCAN_SECONDS = 0.05
_NAMESPACE = 2
_WRITABLE = {"Dose": False, "Stir": False, "Heat": False, "SetPoint": 0.0, "Ingredient": ""}
"""Each tank's OPC UA tags beside `Temp`, with their first values."""
_COILS = ("water", "outlet", "drain")
_ADDRESSES_PER_TANK = 10
_READ_INPUTS, _WRITE_COILS, _WRITE_REGISTERS = 4, (5, 15), (6, 16)


@contextmanager
def running_plc(
    process: Process, opc_ua_port: int, modbus_port: int, speed: float = 1
) -> Iterator[None]:
    """Serve the process from a thread while the block lasts, at `speed` times real time."""
    for library in "asyncua", "pymodbus":
        logging.getLogger(library).setLevel(logging.CRITICAL + 1)
    plc, started, stopping = _Plc(process), Future[None](), threading.Event()

    async def serve() -> None:
        async with AsyncExitStack() as stack:
            try:
                await plc.listen(stack, opc_ua_port, modbus_port)
            except Exception as error:
                where = f"ports {opc_ua_port} and {modbus_port}"
                started.set_exception(StartError(f"the PLC cannot start on {where}: {error}"))
                return
            started.set_result(None)
            await plc.scan_until(stopping, speed)

    thread = threading.Thread(target=lambda: asyncio.run(serve()), name="plc", daemon=True)
    thread.start()
    try:
        started.result()
        yield
    finally:
        stopping.set()
        thread.join()


class _Plc:
    def __init__(self, process: Process) -> None:
        self._process = process
        self._tanks = {f"Tank{number}": tank for number, tank in enumerate(process.tanks, 1)}
        self._opc_ua: Server
        self._modbus: ModbusTcpServer

    async def listen(self, stack: AsyncExitStack, opc_ua_port: int, modbus_port: int) -> None:
        self._opc_ua = await self._opc_ua_server(opc_ua_port)
        self._modbus = self._modbus_server(modbus_port)
        await stack.enter_async_context(self._opc_ua)
        await self._modbus.serve_forever(background=True)
        stack.push_async_callback(self._modbus.shutdown)

    async def scan_until(self, stopping: threading.Event, speed: float) -> None:
        last = time.monotonic()
        while not stopping.is_set():
            now = time.monotonic()
            self._process.advance((now - last) * speed)
            last = now
            for index, (name, tank) in enumerate(self._tanks.items()):
                await self._show(name, index * _ADDRESSES_PER_TANK, tank)
            await asyncio.sleep(_SCAN_SECONDS)

    async def _show(self, name: str, address: int, tank: Tank) -> None:
        celsius = ua.DataValue(ua.Variant(round(tank.celsius, 1), ua.VariantType.Double))
        await self._opc_ua.write_attribute_value(_node(f"{name}.Temp"), celsius)
        words = struct.unpack(">2H", struct.pack(">f", round(tank.kg, 1)))
        await self._modbus.async_setValues(1, _READ_INPUTS, address, list(words))

    async def _opc_ua_server(self, port: int) -> Server:
        server = Server()
        await server.init()
        server.set_endpoint(f"opc.tcp://{LOOPBACK}:{port}")
        server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        await server.register_namespace("urn:stepchord:demo:plc")
        for name, tank in self._tanks.items():
            folder = await server.nodes.objects.add_object(_node(name), f"{_NAMESPACE}:{name}")
            for tag, value in {"Temp": tank.celsius, **_WRITABLE}.items():
                node = await folder.add_variable(
                    _node(f"{name}.{tag}"), f"{_NAMESPACE}:{tag}", value
                )
                await node.set_writable(tag in _WRITABLE)
        server.subscribe_server_callback(CallbackType.PostWrite, self._take_opc_ua_writes)
        return server

    def _take_opc_ua_writes(self, event: Any, _dispatcher: object) -> None:
        items = zip(event.request_params.NodesToWrite, event.response_params, strict=True)
        for item, status in items:
            name, _, tag = str(item.NodeId.Identifier).partition(".")
            if not (event.is_external and status.is_good() and name in self._tanks):
                continue
            tank, value = self._tanks[name], item.Value.Value.Value
            if tag.lower() in SWITCHES:
                self._process.switch(tank, tag.lower(), value)
            elif tag == "SetPoint":
                tank.setpoint = value

    def _modbus_server(self, port: int) -> ModbusTcpServer:
        size = len(self._tanks) * _ADDRESSES_PER_TANK
        coils, discretes = (
            [SimData(0, values=[False] * 32, datatype=DataType.BITS)] for _ in range(2)
        )
        holding, inputs = (
            [SimData(0, count=size, values=0, datatype=DataType.REGISTERS)] for _ in range(2)
        )
        device = SimDevice(1, (coils, discretes, holding, inputs), action=self._take_modbus_write)
        return ModbusTcpServer(device, address=(LOOPBACK, port))

    async def _take_modbus_write(
        self,
        function: int,
        _first_address: int,
        address: int,
        _count: int,
        registers: list[int],
        values: list[int] | list[bool] | None,
    ) -> None:
        """pymodbus calls this before each request, with `values` if that is a write."""
        written = dict(enumerate(values or (), address))
        for index, tank in enumerate(self._process.tanks):
            first = index * _ADDRESSES_PER_TANK
            if function in _WRITE_COILS:
                for coil, switch in enumerate(_COILS, first):
                    if coil in written:
                        self._process.switch(tank, switch, bool(written[coil]))
            elif function in _WRITE_REGISTERS:
                words = (written.get(each, registers[each]) for each in (first, first + 1))
                (tank.cutoff,) = struct.unpack(">f", struct.pack(">2H", *words))


def _node(name: str) -> ua.NodeId:
    return ua.NodeId(ua.String(name), ua.Int16(_NAMESPACE))
