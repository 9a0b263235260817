"""Listing the tags of an OPC UA server."""

from collections import deque
from collections.abc import AsyncIterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from asyncua import Client, ua

from bridges.gateway.devices.opcua import OpcUaDevice
from bridges.gateway.devices.opcua_values import reading_of

_WRITABLE = 0b10
_KINDS = ua.NodeClass.Object, ua.NodeClass.Variable
_OBJECTS = ua.NodeId(ua.Int32(ua.ObjectIds.ObjectsFolder))
_SERVER = ua.NodeId(ua.Int32(ua.ObjectIds.Server))


@dataclass(frozen=True, slots=True)
class FoundTag:
    tag: str
    path: str
    type: str
    writable: bool
    value: Any
    quality: str


async def browse(device: OpcUaDevice) -> AsyncIterator[FoundTag]:
    """Every variable under Objects, but not those in which the server describes itself."""
    seen = {_OBJECTS.to_string(), _SERVER.to_string()}
    waiting = deque([(_OBJECTS, "")])
    while waiting:
        parent, above = waiting.popleft()
        deeper = []
        for child in await device.with_client(partial(_children, parent)):
            if (tag := child.NodeId.to_string()) in seen:
                continue
            seen.add(tag)
            node, path = ua.NodeId.from_string(tag), f"{above}/{child.BrowseName.Name}"
            deeper.append((node, path))
            if child.NodeClass is ua.NodeClass.Variable and node.NamespaceIndex:
                yield await device.with_client(partial(_describe, node, path[1:]))
        waiting.extendleft(reversed(deeper))


async def _children(node: ua.NodeId, client: Client) -> list[ua.ReferenceDescription]:
    found = await client.get_node(node).get_children_descriptions()
    on_this_server = (each for each in found if not getattr(each.NodeId, "ServerIndex", 0))
    return [each for each in on_this_server if each.NodeClass in _KINDS]


async def _describe(node: ua.NodeId, path: str, client: Client) -> FoundTag:
    wanted = ua.AttributeIds.Value, ua.AttributeIds.UserAccessLevel
    value, access = map(reading_of, await client.get_node(node).read_attributes(wanted))
    writable = bool((access.value or 0) & _WRITABLE)
    return FoundTag(
        node.to_string(), path, value.type, writable, value.value, value.fault or "good"
    )
