"""How each protocol's tags are written."""

import re
import struct
from enum import StrEnum
from typing import NamedTuple

from bridges.gateway.file.model import Protocol
from bridges.mqtt.strings import topic_fault
from graph.names import quote, suggest


class Table(StrEnum):
    COIL = "coil"
    DISCRETE = "discrete"
    INPUT = "input"
    HOLDING = "holding"


FORMATS = {"uint16": ">H", "int16": ">h", "uint32": ">I", "int32": ">i", "float32": ">f"}
"""The `struct` format of each type that registers can have."""

_BY_FIRST_DIGIT = {"0": Table.COIL, "1": Table.DISCRETE, "3": Table.INPUT, "4": Table.HOLDING}
_ADDRESSES = 65_536
_MODBUS = re.compile(r"(?:([a-z]+):([0-9]{1,9})|([0134])([0-9]{4,5}))(?::(\w+))?")
_NODE_ID = re.compile(
    r"(?:ns=(?P<index>[0-9]{1,5});|nsu=(?P<uri>[^;]+);)?"
    r"(?P<id>i=[0-9]{1,10}|s=.+|g=[0-9a-fA-F]{8}(?:-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}|b=.+)"
)


class ModbusTag(NamedTuple):
    table: Table
    address: int
    type: str = ""
    """Empty for a bit."""

    @property
    def end(self) -> int:
        """The first address after it."""
        return self.address + (struct.calcsize(FORMATS[self.type]) // 2 if self.type else 1)


class NodeTag(NamedTuple):
    namespace: int | str
    """Its index or its URI."""
    identifier: str


def modbus_tag(text: str) -> ModbusTag:
    """Read a Modbus tag, or raise ValueError."""
    if not (found := _MODBUS.fullmatch(text.replace(" ", "").lower())):
        raise ValueError("write coil:N, discrete:N, input:N:TYPE, holding:N:TYPE or 40101:TYPE")
    name, counted_from_0, digit, counted_from_1, type_ = found.groups()
    if name and name not in list(Table):
        raise ValueError(f"there is no table {quote(name)}{suggest(name, Table)}")
    table = Table(name) if name else _BY_FIRST_DIGIT[digit]
    is_bit = table in (Table.COIL, Table.DISCRETE)
    if type_ and is_bit:
        raise ValueError("it is one bit, so it takes no type")
    if type_ and type_ not in FORMATS:
        raise ValueError(f"there is no type {quote(type_)}; use {', '.join(FORMATS)}")
    address = int(counted_from_0) if name else int(counted_from_1) - 1
    tag = ModbusTag(table, address, "" if is_bit else type_ or "uint16")
    if address < 0:
        raise ValueError(f"such numbers count from {digit}0001")
    if tag.end > _ADDRESSES:
        raise ValueError(f"the last address is {_ADDRESSES - 1}")
    return tag


def node_tag(text: str) -> NodeTag:
    """Read an OPC UA node id, or raise ValueError."""
    if not (found := _NODE_ID.fullmatch(text)):
        raise ValueError("write a node id, such as ns=2;s=Tank.Level, ns=2;i=7 or nsu=URI;s=Level")
    return NodeTag(found["uri"] or int(found["index"] or 0), found["id"])


def place_of(protocol: Protocol, tag: str, *, written: bool = False) -> object:
    """What is the same for all spellings of a tag. Raises ValueError if it cannot be used."""
    try:
        if protocol is Protocol.OPC_UA:
            return node_tag(tag)
        if protocol is Protocol.MQTT:
            if fault := topic_fault(tag):
                raise ValueError(f"the topic {fault}")
            return tag
        table, address, _ = modbus_tag(tag)
        if written and table in (Table.DISCRETE, Table.INPUT):
            raise ValueError("only coils and holding registers can be written")
        return table, address
    except ValueError as error:
        raise ValueError(f"the {protocol} tag {quote(tag)} cannot be used: {error}") from None
