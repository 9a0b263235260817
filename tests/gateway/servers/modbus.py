"""pymodbus's server. See `tests.gateway.servers`."""

import asyncio
import json
import logging
import sys

from pymodbus.constants import ExcCodes
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

READS = {"coil": 1, "discrete": 2, "holding": 3, "input": 4}
WRITES = {5: "coil", 6: "holding", 16: "holding"}


def say(**what):
    print(json.dumps(what), flush=True)


async def serve(port, tags, size=200):
    locked_tags = set()

    async def report(function, _start, address, _count, _registers, values):
        if function in WRITES and values is not None:
            if (tag := f"{WRITES[function]}:{address}") in locked_tags:
                return ExcCodes.DEVICE_BUSY
            say(wrote=tag, value=list(values) if function == 16 else values[0])
        return None

    async def change(tag, value, locked=False):
        table, address = tag.split(":")
        values = value if isinstance(value, list) else [value]
        values = [bool(each) for each in values] if READS[table] < 3 else values
        await server.async_setValues(1, READS[table], int(address), values)
        (locked_tags.add if locked else locked_tags.discard)(tag)

    bits = ([SimData(0, values=[False] * 208, datatype=DataType.BITS)] for _ in range(2))
    words = ([SimData(0, count=size, values=0, datatype=DataType.REGISTERS)] for _ in range(2))
    device = SimDevice(1, (*bits, *words), action=report)
    server = ModbusTcpServer(device, address=("127.0.0.1", port))
    await server.serve_forever(background=True)
    say(ready=True)
    while line := await asyncio.to_thread(sys.stdin.readline):
        if order := json.loads(line):
            await change(**order)
        say(done=True)


if __name__ == "__main__":
    logging.disable()
    asyncio.run(serve(**json.loads(sys.argv[1])))
