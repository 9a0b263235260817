"""What `stepchord gateway` prints with --check, --probe and --browse. Each gives an exit status."""

import asyncio
import logging
from collections import Counter
from collections.abc import Coroutine, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeVar

import click

from bridges.gateway.failures import Failure
from bridges.gateway.file.model import DeviceFile, Protocol
from bridges.gateway.file.reader import read_device_file
from graph.names import clip, quote, suggest
from recipes.entries import Finding
from recipes.problems import Severity, limited
from stepchord.checking import entries_of
from stepchord.cli.plugins import read_plugins
from stepchord.devices import probing
from stepchord.devices.coverage import lacks
from stepchord.devices.loading import sound_device_file
from stepchord.terminal import compact, counted, print_json, print_table, say

T = TypeVar("T")

_LONGEST_VALUE = 40


def check(path: Path, recipes: Sequence[Path], station: str | None, *, as_json: bool) -> int:
    file, findings = read_device_file(path)
    if file and recipes:
        findings += _against_recipes(file, recipes, station)
    counts = Counter(each.problem.severity for each in findings)
    valid = not counts[Severity.ERROR]
    if as_json:
        print_json({"valid": valid, "problems": [each.as_json() for each in findings]})
        return 0 if valid else 1
    for each in findings:
        say(f"{each.problem.severity}: {each}")
    facts = [counted(counts[severity], severity) for severity in Severity if counts[severity]]
    if file:
        facts += counted(len(file.devices), "device"), counted(len(file.stations), "station")
    say(f"{path}: {', '.join(('valid' if valid else 'invalid', *facts))}")
    return 0 if valid else 1


def _against_recipes(file: DeviceFile, recipes: Sequence[Path], only: str | None) -> list[Finding]:
    if only is not None and only not in file.stations:
        hint = suggest(only, file.stations)
        raise click.UsageError(f"the file has no station {quote(only)}{hint}")
    if not file.stations:
        raise click.UsageError("the file lists no stations, so it has nothing that a recipe needs")
    with read_plugins() as plugins:
        entries = [entry for path in recipes for entry in entries_of(path, plugins.readers)]
    findings = []
    for entry in entries:
        entry.findings = [f for f in entry.findings if f.problem.severity is Severity.ERROR]
        for name, station in file.stations.items():
            if entry.recipe and only in (None, name):
                entry.add_of_recipe(limited(lacks(entry.recipe, name, station)))
        findings += entry.findings
    return findings


def probe(path: Path, listen_seconds: float, *, as_json: bool) -> int:
    file = sound_device_file(path)
    found = _quietly(probing.probe(file, listen_seconds))
    good = not any(found.faults.values()) and not any(each.faulty for each in found.tags)
    if as_json:
        print_json({"ok": good, **asdict(found)})
        return 0 if good else 1
    for name, fault in found.faults.items():
        state = f"cannot be reached: {fault}" if fault else "is connected"
        say(f"{name} ({file.devices[name].protocol}) {state}")
    rows = [
        (
            each.station,
            each.name,
            each.device,
            each.tag,
            _shown(each.value),
            each.type,
            each.quality,
        )
        for each in found.tags
    ]
    head = ("STATION", "NAME", "DEVICE", "TAG", "VALUE", "TYPE", "QUALITY")
    print_table([head, *rows] if rows else [])
    return 0 if good else 1


def browse(path: Path, name: str, *, as_json: bool) -> int:
    file = sound_device_file(path)
    if name not in file.devices:
        raise click.UsageError(f"the file has no device {quote(name)}{suggest(name, file.devices)}")
    if (protocol := file.devices[name].protocol) is not Protocol.OPC_UA:
        raise click.UsageError(f"{quote(name)} speaks {protocol}; only OPC UA can list its tags")
    from bridges.gateway.devices import opcua, opcua_browsing

    async def walk() -> list[opcua_browsing.FoundTag]:
        device = opcua.OpcUaDevice(name, file.devices[name])
        async with probing.connected({name: device}):
            return [each async for each in opcua_browsing.browse(device)]

    try:
        tags = _quietly(walk())
    except Failure as failure:
        raise click.ClickException(f"{name}: {failure}") from None
    if as_json:
        print_json([asdict(each) for each in tags])
        return 0
    rows = [
        (
            each.tag,
            each.path,
            each.type,
            "read, write" if each.writable else "read",
            _shown(each.value) or each.quality,
        )
        for each in tags
    ]
    print_table([("TAG", "PATH", "TYPE", "ACCESS", "VALUE"), *rows] if rows else [("no tags",)])
    return 0


def _quietly(work: Coroutine[Any, Any, T]) -> T:
    """Run without the devices' log. What it would say is in the result."""
    logging.getLogger("bridges.gateway").setLevel(logging.CRITICAL)
    return asyncio.run(work)


def _shown(value: Any) -> str:
    return "" if value is None else clip(compact(value), _LONGEST_VALUE)
