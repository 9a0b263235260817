"""asyncua's server. See `tests.gateway.servers`."""

import asyncio
import json
import logging
import sys

from asyncua import Server, ua
from asyncua.common.callback import CallbackType
from asyncua.crypto.permission_rules import User, UserRole


def say(**what):
    print(json.dumps(what), flush=True)


class Login:
    def __init__(self, login):
        self._login = login

    def get_user(self, iserver, username=None, password=None, certificate=None):
        known = not self._login or [username, password] == self._login
        return User(role=UserRole.User) if known else None


async def serve(port, tags, login=None, certificate=None, key=None):
    server = Server(user_manager=Login(login))
    await server.init()
    server.set_endpoint(f"opc.tcp://127.0.0.1:{port}")
    kinds = ua.SecurityPolicyType
    server.set_security_policy([kinds.NoSecurity])
    if certificate:
        await server.load_certificate(certificate)
        await server.load_private_key(key, format="pem")
        secure = kinds.Basic256Sha256_Sign, kinds.Basic256Sha256_SignAndEncrypt
        server.set_security_policy([*secure, kinds.Aes256Sha256RsaPss_SignAndEncrypt])
    await server.register_namespace("urn:plc")
    folder, nodes = await server.nodes.objects.add_object(2, "Tank"), {}
    for name, (type_, value) in tags.items():
        node = ua.NodeId(name, 2)
        nodes[name] = await folder.add_variable(node, f"2:{name}", value, ua.VariantType[type_])
        await nodes[name].set_writable()

    def report(event, _):
        items = zip(event.request_params.NodesToWrite, event.response_params, strict=True)
        for item, status in items if event.is_external else ():
            if status.is_good():
                say(wrote=item.NodeId.Identifier, value=item.Value.Value.Value)

    async def change(tag, value, bad=False, locked=False):
        status = ua.StatusCode(ua.StatusCodes.BadSensorFailure if bad else ua.StatusCodes.Good)
        if bad == "uncertain":
            status = ua.StatusCode(ua.StatusCodes.UncertainLastUsableValue)
        variant = ua.Variant(value, ua.VariantType[tags[tag][0]])
        await server.write_attribute_value(nodes[tag].nodeid, ua.DataValue(variant, status))
        await nodes[tag].set_writable(not locked)

    server.subscribe_server_callback(CallbackType.PostWrite, report)
    async with server:
        say(ready=True)
        while line := await asyncio.to_thread(sys.stdin.readline):
            order = json.loads(line)
            for tag, value in order.pop("many", {}).items():
                data = ua.DataValue(ua.Variant(value, ua.VariantType[tags[tag][0]]))
                await server.write_attribute_value(nodes[tag].nodeid, data)
            if order:
                await change(**order)
            say(done=True)


if __name__ == "__main__":
    logging.disable()
    asyncio.run(serve(**json.loads(sys.argv[1])))
