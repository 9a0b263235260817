"""OPC UA, with asyncua.

asyncua never sends a request again. With `auto_reconnect` it would keep one back until it had
reconnected, up to a minute later, so that stays off, and each link gets a new client.
"""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar
from urllib.parse import urlsplit

from asyncua import Client, ua
from asyncua.common.ua_utils import data_type_to_variant_type
from asyncua.crypto import security_policies
from asyncua.ua.uaerrors import UaError

from bridges.gateway.devices.device import Device, Reading, discard_at_close
from bridges.gateway.devices.opcua_subscription import AT_ONCE, Subscription
from bridges.gateway.devices.opcua_values import is_good, reading_of, status_in_words, typed
from bridges.gateway.failures import Failure, Kind
from bridges.gateway.file.certificates import load_certificates
from bridges.gateway.file.model import DeviceSettings, Security
from bridges.gateway.file.tags import node_tag

logging.getLogger("asyncua").setLevel(logging.CRITICAL + 1)  # We say each thing once, in words.

T = TypeVar("T")

_LOOK_SECONDS = 0.5
"""How often the server is asked whether it runs. A subscription alone says so too seldom."""
_SESSION_MS = 20_000
"""A PLC has few sessions, so one that we have lost must not stay for long."""
_NEVER_SECONDS = 10**6
_SERVER_STATE = ua.NodeId(ua.Int32(ua.ObjectIds.Server_ServerStatus_State))
_OUTCOME_UNKNOWN = ("BadTimeout", "BadCommunicationError", "BadNoCommunication")
"""What a server says of a write that it has passed on to a PLC which did not answer."""
_MODES = {
    Security.SIGN: ua.MessageSecurityMode.Sign,
    Security.ENCRYPT: ua.MessageSecurityMode.SignAndEncrypt,
}


class OpcUaDevice(Device):
    def __init__(self, name: str, settings: DeviceSettings) -> None:
        super().__init__(name, settings)
        self._client: Client
        self._namespaces: list[str] = []
        self._types: dict[str, tuple[ua.VariantType, bool]] = {}

    async def with_client(self, request: Callable[[Client], Awaitable[T]]) -> T:
        """Make one request of another kind than a read or a write."""
        return await self._ask(lambda: request(self._client))

    async def _open(self) -> None:
        settings, address = self.settings, urlsplit(self.settings.url)
        url = address._replace(netloc=address.netloc + ("" if address.port else ":4840")).geturl()
        self._types = {}
        self._client = client = Client(
            url, settings.timeout_seconds, _NEVER_SECONDS, auto_reconnect=False
        )
        client.name = client.description = "Stepchord gateway"
        client.application_uri = client.product_uri = "urn:stepchord:gateway"
        client.session_timeout = _SESSION_MS
        if settings.user:
            client.set_user(settings.user)
            client.set_password(settings.password)
        if settings.mode is not Security.NONE:
            await self._secure(client)
        try:
            await client.connect()
        except (UaError, OSError) as error:
            if advice := await self._advice(url):
                raise ConnectionError(advice) from error
            raise
        if transport := client.uaclient.protocol and client.uaclient.protocol.transport:
            discard_at_close(transport.get_extra_info("socket").fileno())
        self._namespaces = await client.get_namespace_array()
        await self._see_that_it_runs()

    async def _secure(self, client: Client) -> None:
        """Given the server's certificate, asyncua talks to no server that lacks its key."""
        certificates = load_certificates(self.settings)
        if certificates.expired:
            raise ConnectionError(f"{certificates.expired}, and not today")
        client.application_uri = certificates.application_uri
        await client.set_security(
            getattr(security_policies, "SecurityPolicy" + self.settings.policy.replace("_", "")),
            certificates.ours,
            certificates.key,
            server_certificate=certificates.server,
            mode=_MODES[self.settings.mode],
        )

    async def _advice(self, url: str) -> str:
        """Servers say little when they refuse a session, so ask for what this one offers."""
        settings, asking = self.settings, Client(url, self.settings.timeout_seconds)
        try:
            endpoints = await asking.connect_and_get_server_endpoints()
        except Exception:
            return ""
        words = {mode: word for word, mode in _MODES.items()}
        offered = {
            f"{words[each.SecurityMode]} with {str(each.SecurityPolicyUri).partition('#')[2]}"
            if each.SecurityMode in words
            else Security.NONE: each.ServerCertificate or b""
            for each in endpoints
        }
        secure = settings.mode is not Security.NONE
        ours = f"{settings.mode} with {settings.policy}" if secure else Security.NONE
        if ours not in offered:
            return f"its security must be one of: {', '.join(sorted(offered))}"
        if secure and not offered[ours].startswith(load_certificates(settings).server):
            return "the server's certificate is not the one in server_cert_file"
        return ""

    async def _close(self) -> None:
        if not (client := getattr(self, "_client", None)):
            return
        transport = client.uaclient.protocol and client.uaclient.protocol.transport
        if transport and self.fault:
            transport.abort()
        with suppress(Exception):
            async with asyncio.timeout(_LOOK_SECONDS):
                await client.disconnect()
        if transport:
            transport.abort()

    async def _follow(self) -> None:
        subscription = Subscription(self._client, self.settings, self._report)
        nodes = {}
        for tag in self._watchers:
            try:
                nodes[tag] = self._node(tag)
            except Failure as failure:
                self._report(tag, Reading(None, str(failure)))
        if nodes:
            await self._ask(partial(subscription.create, nodes))
        while True:
            while subscription.has_items_to_add():
                await self._ask(subscription.add_items)
            await asyncio.sleep(_LOOK_SECONDS)
            await self._ask(self._see_that_it_runs)
            subscription.require_alive()

    async def _see_that_it_runs(self) -> None:
        (state,) = await self._attribute([_SERVER_STATE], ua.AttributeIds.Value)
        if number := reading_of(state).value:
            raise ConnectionError(f"the server's state is {ua.ServerState(number).name}")

    async def _read(self, tags: Sequence[str]) -> list[Reading]:
        found: list[ua.DataValue] = []
        for start in range(0, len(tags), AT_ONCE):
            found += await self._ask(partial(self._values, tags[start : start + AT_ONCE]))
        return [reading_of(each) for each in found]

    async def _values(self, tags: Sequence[str]) -> list[ua.DataValue]:
        return await self._attribute([self._node(tag) for tag in tags], ua.AttributeIds.Value)

    async def _attribute(
        self, nodes: list[ua.NodeId], which: ua.AttributeIds
    ) -> list[ua.DataValue]:
        return await self._client.uaclient.session.read_attributes(nodes, which)

    async def _encode(self, tag: str, value: Any) -> tuple[Any, Any]:
        if tag not in self._types:
            self._types[tag] = await self._type_of(self._node(tag))
        type_, is_array = self._types[tag]
        shown = typed(value, type_, is_array=is_array)
        return shown, ua.Variant(shown, type_)

    async def _type_of(self, node: ua.NodeId) -> tuple[ua.VariantType, bool]:
        """The type of the value that a tag has. If it has none, the type that it declares."""
        (present,) = await self._attribute([node], ua.AttributeIds.Value)
        if present.Value and present.Value.VariantType is not ua.VariantType.Null:
            return present.Value.VariantType, isinstance(present.Value.Value, list)
        (declared,) = await self._attribute([node], ua.AttributeIds.DataType)
        if not (declared.Value and declared.Value.Value):
            raise Failure(Kind.REFUSED, reading_of(declared).fault)
        return await data_type_to_variant_type(self._client.get_node(declared.Value.Value)), False

    async def _send(self, tag: str, packed: Any, expiry_seconds: int | None) -> None:
        # Many PLCs refuse a value that comes with a status or a timestamp.
        bare = ua.DataValue(packed, StatusCode=None)
        (status,) = await self._client.uaclient.session.write_attributes([self._node(tag)], [bare])
        if not is_good(status):
            del self._types[tag]  # A new program in the PLC may have changed it.
            kind = Kind.IN_DOUBT if status.name in _OUTCOME_UNKNOWN else Kind.REFUSED
            raise Failure(kind, f"the server answered {status_in_words(status)}")

    def _node(self, tag: str) -> ua.NodeId:
        namespace, identifier = node_tag(tag)
        if isinstance(namespace, str):
            if namespace not in self._namespaces:
                raise Failure(Kind.REFUSED, "the server has no such namespace")
            namespace = self._namespaces.index(namespace)
        try:
            if identifier.startswith("s="):  # asyncua would cut it at a semicolon.
                return ua.NodeId(ua.String(identifier[2:]), ua.Int16(namespace))
            return ua.NodeId.from_string(f"ns={namespace};{identifier}")
        except UaError:
            raise Failure(Kind.BAD_VALUE, "it is no node id") from None
