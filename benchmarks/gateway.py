"""What the gateway adds to a write, what many tags cost it, and how soon its watchdog acts."""

import asyncio
import json
import logging
import secrets
import sys
import time
from collections.abc import Awaitable, Callable, Iterator
from statistics import median
from typing import Any

from asyncua import Client, ua
from pymodbus.client import AsyncModbusTcpClient

from benchmarks.equipment import now_ms
from benchmarks.figures import Figure, p99
from benchmarks.processes import Process
from benchmarks.site import Site, start_job
from bridges.mqtt.envelope import Envelope, decode, encode
from bridges.mqtt.link import Link
from bridges.mqtt.message import Message
from tests.gateway import servers
from tests.gateway.rig import io, plc, shed
from tests.support.core import recipe, switch
from tests.support.waiting import until

_COMMANDS = 500
_TAGS = 1_000
_SECONDS = 15
_KILLS = 5
_ECHO = """
import sys
from bridges.mqtt.link import Link
from bridges.mqtt.message import Message
link = Link(sys.argv[1], "echo", session=False)
link.subscribe(["app/equipment/echo/commands"], retained=False)
print("ready", flush=True)
while True:
    link.poll(1)
    while got := link.take():
        link.publish(Message("app/equipment/echo/responses", b"{}")), link.ack(got)
"""


def _gateway(site: Site, devices: dict[str, str], **station: Any) -> Process:
    file = site.directory / "devices.json"
    urls = {name: {"url": url} for name, url in devices.items()}
    file.write_text(json.dumps({"devices": urls, "stations": {"s": station}}))
    environment = site.environment | {"STEPCHORD_DATA_DIR": str(site.directory)}
    command = [sys.executable, "-m", "stepchord", "gateway", str(file)]
    return site.spawn("gateway", command, environment).wait_ready()


def _link(site: Site, *topics: str) -> Link:
    link = site.enter_context(Link(site.settings.mqtt, secrets.token_hex(6), session=False))
    link.subscribe(topics, retained=False)
    return link


def _round_trip(link: Link, station: str, type_: str, number: int) -> float:
    command = Envelope(secrets.token_hex(16), "benchmark", type_, {"n": number})
    began = now_ms()
    link.publish(encode(command, f"app/equipment/{station}/commands"))
    while not (reply := link.take()):
        link.poll(1)
    took = now_ms() - began
    link.ack(reply)
    assert "mdcserrorkind" not in dict(reply.message.user_properties)
    return took


def gateway_commands() -> Iterator[Figure]:
    """A command with one write, a bare write and a bare round trip take turns."""
    logging.getLogger("asyncua").setLevel(logging.ERROR)
    with Site() as site, servers.asyncua_server() as opc_ua, servers.pymodbus_server() as modbus:
        site.with_servers().spawn(
            "echo", [sys.executable, "-c", _ECHO, site.settings.mqtt]
        ).wait_ready()
        writes = {"OPC UA": plc("Count", "${n}"), "Modbus": io("holding:0", "${n}")}
        writes["MQTT"] = shed("cmnd/lamp", "${n}")
        _gateway(
            site,
            {"plc": opc_ua.url, "io": modbus.url, "shed": site.settings.mqtt},
            signals={"a": plc("Temp"), "b": io("holding:9")},
            commands={name: [write] for name, write in writes.items()},
            heartbeat_seconds=0,
        )
        link = _link(site, "app/equipment/+/responses")

        async def compare(name: str, write: Callable[[int], Awaitable[object]]) -> Figure:
            ours, bare, trips = [], [], []
            for number in range(_COMMANDS):
                ours.append(_round_trip(link, "s", name, number))
                trips.append(_round_trip(link, "echo", name, number))
                began = now_ms()
                await write(number)
                bare.append(now_ms() - began)
            basis = (
                f"{median(ours):.2f} against {median(bare):.2f} + {median(trips):.2f} ms; "
                f"99th percentile {p99(ours):.1f} ms"
            )
            added = median(ours) - median(bare) - median(trips)
            return Figure(f"Added to a write and a round trip, {name}", added, " ms", basis, 5)

        async def publish(number: int) -> None:
            link.confirm([link.publish(Message("cmnd/lamp", b"%d" % number))])

        async def measure() -> list[Figure]:
            async with (
                Client(opc_ua.url, watchdog_intervall=60) as client,
                AsyncModbusTcpClient("127.0.0.1", port=modbus.port) as registers,
            ):
                node, int32 = client.get_node("ns=2;s=Count"), ua.VariantType.Int32
                return [
                    await compare("OPC UA", lambda n: node.write_value(ua.Variant(n, int32))),
                    await compare("Modbus", lambda n: registers.write_register(0, n)),
                    await compare("MQTT", publish),
                ]

        yield from asyncio.run(measure())


def _changing(
    site: Site, name: str, gateway: Process, change: Callable[[range, int], None]
) -> Figure:
    """Each tag changes once a second, a twentieth of them at a time."""
    link, seen = _link(site, "app/equipment/s/events"), set()

    def listen(until_time: float) -> None:
        while (left := until_time - time.monotonic()) > 0:
            link.poll(left)
            while got := link.take():
                link.ack(got)
                if (event := decode(got.message)).type == "stepchord.signal.v1":
                    seen.update(each for each in event.data.items() if each[1])

    listen(time.monotonic() + 2)
    began, before, part = time.monotonic(), gateway.cpu_seconds(), _TAGS // 20
    for turn in range(20 * _SECONDS):
        first = turn % 20 * part
        change(range(first, first + part), 1 + turn // 20)
        listen(began + (turn + 1) / 20)
    share = 100 * (gateway.cpu_seconds() - before) / (time.monotonic() - began)
    listen(time.monotonic() + 1)
    basis = f"{len(seen):,} of {_TAGS * _SECONDS:,} changes arrived"
    return Figure(
        f"{_TAGS:,} tags that change each second, {name}", share, " % of a core", basis, 25
    )


def gateway_tags() -> Iterator[Figure]:
    names = [f"t{number}" for number in range(_TAGS)]
    floats = dict.fromkeys(names, ("Float", 0.0))
    with Site() as site, servers.asyncua_server(tags=floats) as server:
        signals = {name: plc(name) for name in names}
        gateway = _gateway(site.with_servers(), {"plc": server.url}, signals=signals)
        yield _changing(
            site,
            "OPC UA",
            gateway,
            lambda tags, value: server.tell(many={names[n]: float(value) for n in tags}),
        )
    with Site() as site, servers.pymodbus_server(size=_TAGS) as server:
        signals = {name: io(f"holding:{n}") for n, name in enumerate(names)}
        gateway = _gateway(site.with_servers(), {"io": server.url}, signals=signals)
        yield _changing(
            site,
            "Modbus",
            gateway,
            lambda tags, value: server.set(f"holding:{tags[0]}", [value] * len(tags)),
        )
    with Site() as site:
        signals = {name: shed(f"tele/{name}") for name in names}
        gateway = _gateway(site.with_servers(), {"shed": site.settings.mqtt}, signals=signals)
        link = _link(site)

        def publish(tags: range, value: int) -> None:
            link.confirm([link.publish(Message(f"tele/t{n}", b"%d" % value)) for n in tags])

        yield _changing(site, "MQTT", gateway, publish)


def gateway_watchdog() -> Iterator[Figure]:
    """Every role is killed in mid-dose, each time at another point between two heartbeats."""
    commands = {f"pump.{word}": [io("coil:0", word == "on")] for word in ("on", "off")}
    dose = switch("pump", "A", "L", duration_seconds=600, timeout_seconds=5)
    delays = []
    with servers.pymodbus_server() as server:
        for kill in range(_KILLS):
            with Site() as site:
                roles = site.with_servers().start()
                mes = site.mes("s", dose=recipe("A B", "A>B if A.T > 600", actions=[dose]))
                _gateway(site, {"io": server.url}, commands=commands, safe=["pump.off"])
                start_job(mes, "dose")
                until(lambda: server.values.get("coil:0"))
                time.sleep(2 + kill / _KILLS)
                began = time.monotonic()
                for role in roles.values():
                    role.kill()
                until(lambda: not server.values["coil:0"])
                delays.append(time.monotonic() - began)
    basis = f"{min(delays):.1f} to {max(delays):.1f} s in {_KILLS} kills; `heartbeat_seconds` is 5"
    yield Figure("From killing Stepchord to the pump's stop, longest", max(delays), " s", basis, 8)


ALL = (gateway_commands, gateway_tags, gateway_watchdog)
