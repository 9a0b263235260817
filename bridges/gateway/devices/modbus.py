"""Modbus TCP, with pymodbus.

By default pymodbus sends an unanswered request three more times, and reconnects by itself. Both are
switched off, and each link gets a new client.
"""

import asyncio
import logging
import math
import struct
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import Any, cast
from urllib.parse import urlsplit

from pymodbus.client import AsyncModbusTcpClient
from pymodbus.pdu import ModbusPDU

from bridges.gateway.clock import now
from bridges.gateway.devices.device import Device, Reading, discard_at_close
from bridges.gateway.failures import Failure, Kind
from bridges.gateway.file.model import DeviceSettings, WordOrder
from bridges.gateway.file.tags import FORMATS, ModbusTag, Table, modbus_tag
from bridges.gateway.values import modbus_words, short_float32

logging.getLogger("pymodbus").setLevel(logging.CRITICAL + 1)  # We say each thing once, in words.

_EXCEPTIONS = {
    1: "illegal function: the device does not support this kind of request",
    2: "illegal data address: the device has no such coil or register, or it is read-only",
    3: "illegal data value: the device does not accept this value or this count",
    4: "device failure: something went wrong in the device",
    5: "acknowledge: the device has taken the request, and has not finished it",
    6: "device busy: the device is in the middle of something else",
    7: "negative acknowledge: the device cannot do this",
    8: "memory parity error: the device's memory is faulty",
    10: "gateway path unavailable: the Modbus gateway has no way to this unit",
    11: "gateway target failed to respond: the unit behind the Modbus gateway is silent",
}
_NO_SUCH_ADDRESS = (2, 3)
_OUTCOME_UNKNOWN = (4, 5)
_UNIT_IS_GONE = (10, 11)
_MOST_BITS, _MOST_REGISTERS = 2_000, 125
_IDLE_SECONDS = 1.0
_CLOSED = "it closed the connection"

_tag = lru_cache(maxsize=4096)(modbus_tag)


@dataclass(slots=True)
class _Block:
    """Neighbouring tags, which one request reads."""

    table: Table
    address: int
    end: int
    tags: dict[str, ModbusTag] = field(default_factory=dict)
    answer: list[Any] | str | None = None
    """What the last poll gave: its bits or registers, or why it was refused."""


def _blocks(tags: Iterable[str]) -> list[_Block]:
    """Group the tags. A gap is never read: it may be forbidden, or change by being read."""
    blocks: list[_Block] = []
    for tag, text in sorted((_tag(text), text) for text in tags):
        last, most = blocks[-1] if blocks else None, _MOST_REGISTERS if tag.type else _MOST_BITS
        if not (last and last.table is tag.table and tag.address <= last.end) or (
            tag.end - last.address > most
        ):
            blocks.append(last := _Block(tag.table, tag.address, tag.end))
        last.end = max(last.end, tag.end)
        last.tags[text] = tag
    return blocks


class ModbusDevice(Device):
    def __init__(self, name: str, settings: DeviceSettings) -> None:
        super().__init__(name, settings)
        self._client: AsyncModbusTcpClient

    async def _open(self) -> None:
        address = urlsplit(self.settings.url)
        self._client = client = AsyncModbusTcpClient(
            address.hostname or "",
            port=address.port or 502,
            timeout=self.settings.timeout_seconds * 2,  # Our own limit comes first.
            retries=0,
            reconnect_delay=0,
            trace_connect=self._on_connection,
        )
        if not await client.connect():
            raise ConnectionError("it does not accept a connection")
        discard_at_close(client.ctx.transport.get_extra_info("socket").fileno())
        async with asyncio.timeout(self.settings.timeout_seconds):
            await self._see_that_it_answers()

    async def _close(self) -> None:
        if client := getattr(self, "_client", None):
            transport = cast(asyncio.Transport | None, client.ctx.transport)
            client.close()
            if transport:
                transport.abort()

    async def _follow(self) -> None:
        blocks, period = _blocks(self._watchers), self.settings.poll_seconds
        while not blocks:
            await asyncio.sleep(_IDLE_SECONDS)
            await self._ask(self._see_that_it_answers)
        while True:
            began, found = now(), dict[str, Reading]()
            blocks = [part for block in blocks for part in await self._poll(block, found)]
            for text, reading in found.items():
                self._report(text, reading)
            await asyncio.sleep(max(period / 10, began + period - now()))

    async def _read(self, tags: Sequence[str]) -> list[Reading]:
        found: dict[str, Reading] = {}
        for block in _blocks(tags):
            await self._poll(block, found)
        return [found[tag] for tag in tags]

    async def _poll(self, block: _Block, found: dict[str, Reading]) -> list[_Block]:
        """Read a block, and add the tags that have changed to `found`.

        Returns the blocks to read in its place from now on. One that the device refuses is halved,
        so that a wrong address costs only its own tag.
        """
        response = await self._ask(partial(self._fetch, block))
        if response.exception_code in _NO_SUCH_ADDRESS and len(texts := list(block.tags)) > 1:
            halves = _blocks(texts[: len(texts) // 2]) + _blocks(texts[len(texts) // 2 :])
            return [part for half in halves for part in await self._poll(half, found)]
        before, words = block.answer, list(response.registers or response.bits)
        if response.isError() or len(words) < block.end - block.address:
            block.answer = _refusal(response) if response.isError() else "its answer is too short"
            if block.answer != before:
                found |= dict.fromkeys(block.tags, Reading(None, block.answer))
        elif words != before:
            block.answer = words
            for text, tag in block.tags.items():
                place = slice(tag.address - block.address, tag.end - block.address)
                if not isinstance(before, list) or before[place] != words[place]:
                    found[text] = self._decode(tag, words[place])
        return [block]

    async def _fetch(self, block: _Block) -> ModbusPDU:
        read = {
            Table.COIL: self._client.read_coils,
            Table.DISCRETE: self._client.read_discrete_inputs,
            Table.INPUT: self._client.read_input_registers,
            Table.HOLDING: self._client.read_holding_registers,
        }[block.table]
        count = block.end - block.address
        return _from_the_unit(await read(block.address, count=count, device_id=self.settings.unit))

    async def _see_that_it_answers(self) -> None:
        """Any answer will do, a refusal too."""
        tag = next(iter(self._watchers), self.settings.heartbeat or "holding:0")
        await self._fetch(*_blocks([tag]))

    def _decode(self, tag: ModbusTag, words: list[Any]) -> Reading:
        if not tag.type:
            return Reading(bool(words[0]), type="bit")
        packed = struct.pack(f">{len(words)}H", *self._in_word_order(words))
        (value,) = struct.unpack(FORMATS[tag.type], packed)
        if not math.isfinite(value):
            return Reading(None, f"its value is {value}", tag.type)
        return Reading(short_float32(value) if tag.type == "float32" else value, type=tag.type)

    async def _encode(self, tag: str, value: Any) -> tuple[Any, Any]:
        shown, words = modbus_words(_tag(tag), value)
        return shown, self._in_word_order(words) or shown

    async def _send(self, tag: str, packed: Any, expiry_seconds: int | None) -> None:
        client, address, unit = self._client, _tag(tag).address, self.settings.unit
        if isinstance(packed, bool):
            response = await client.write_coil(address, packed, device_id=unit)
        elif len(packed) == 1:
            response = await client.write_register(address, packed[0], device_id=unit)
        else:
            response = await client.write_registers(address, packed, device_id=unit)
        if _from_the_unit(response).isError():
            kind = Kind.IN_DOUBT if response.exception_code in _OUTCOME_UNKNOWN else Kind.REFUSED
            raise Failure(kind, _refusal(response))

    def _in_word_order(self, words: list[int]) -> list[int]:
        return words if self.settings.word_order is WordOrder.BIG else words[::-1]

    def _on_connection(self, connected: bool) -> None:
        """pymodbus would let a request wait on for its whole timeout."""
        awaited = self._client.ctx.response_future
        if not connected and not self.fault:
            self._lose(_CLOSED)
        elif not connected and not awaited.done():
            awaited.set_exception(ConnectionError(_CLOSED))
            awaited.exception()  # There may be no request, and asyncio would complain.


def _refusal(response: ModbusPDU) -> str:
    code = response.exception_code
    return f"Modbus exception {code}, {_EXCEPTIONS.get(code, 'which the standard does not list')}"


def _from_the_unit(response: ModbusPDU) -> ModbusPDU:
    """A Modbus gateway answers for a unit that it cannot reach. That is a lost link."""
    if response.exception_code in _UNIT_IS_GONE:
        raise ConnectionError(_refusal(response))
    return response
