"""Connecting to the devices of a file, and reading every tag that it names. Nothing is written."""

import asyncio
from collections.abc import AsyncIterator, Iterator, Mapping
from contextlib import asynccontextmanager
from dataclasses import dataclass
from typing import Any

from bridges.gateway.clock import now
from bridges.gateway.devices import make_device
from bridges.gateway.devices.device import Device, Reading
from bridges.gateway.file.model import DeviceFile, Protocol, Signal, Write
from bridges.gateway.signals import signal_reading

_LOOK_SECONDS = 0.05


@dataclass(frozen=True, slots=True)
class Use:
    """One place at which a file names a tag."""

    station: str
    name: str
    signal: Signal
    written: bool = False


@dataclass(frozen=True, slots=True)
class TagLine:
    station: str
    name: str
    device: str
    tag: str
    value: Any
    type: str
    quality: str
    """`good`, or why there is no value."""
    faulty: bool


@dataclass(frozen=True, slots=True)
class Probe:
    faults: dict[str, str]
    """For each device, why it cannot be reached, or empty text."""
    tags: list[TagLine]


@asynccontextmanager
async def connected(devices: Mapping[str, Device]) -> AsyncIterator[None]:
    """Keep links up for a block, which begins when each has been tried once."""
    tasks = [asyncio.create_task(device.run()) for device in devices.values()]
    try:
        for device in devices.values():
            await device.tried.wait()
        yield
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)


async def probe(file: DeviceFile, listen_seconds: float) -> Probe:
    devices = {name: make_device(name, settings) for name, settings in file.devices.items()}
    uses = list(dict.fromkeys(_uses(file)))
    heard: dict[Use, Reading] = {}
    listened = [each for each in uses if _is_mqtt(file, each) and not each.written]
    for use in listened:

        def keep(raw: Reading, use: Use = use) -> None:
            if heard.get(use, raw).fault or use not in heard:
                heard[use] = signal_reading(use.signal, raw)

        devices[use.signal.device].watch(use.signal.tag, keep)
    async with connected(devices):
        until = now() + listen_seconds
        while now() < until and any(
            heard.get(use, Reading(None, "none")).fault and not devices[use.signal.device].fault
            for use in listened
        ):
            await asyncio.sleep(_LOOK_SECONDS)
        lines = [await _line(file, devices[use.signal.device], use, heard) for use in uses]
        return Probe({name: device.fault for name, device in devices.items()}, lines)


async def _line(file: DeviceFile, device: Device, use: Use, heard: dict[Use, Reading]) -> TagLine:
    signal, faulty = use.signal, False
    if "${" in signal.tag:
        reading = Reading(None, "not read: it depends on the command")
    elif _is_mqtt(file, use) and use.written:
        reading = Reading(None, "not read: the topic is only written")
    else:
        reading = heard.get(use) or signal_reading(signal, (await device.read([signal.tag]))[0])
        faulty = bool(reading.fault) and (use in heard or not _is_mqtt(file, use))
    quality = "no link" if device.fault and reading.fault else reading.fault or "good"
    where = use.station, use.name, signal.device, signal.tag
    return TagLine(*where, reading.value, reading.type, quality, faulty)


def _is_mqtt(file: DeviceFile, use: Use) -> bool:
    return file.devices[use.signal.device].protocol is Protocol.MQTT


def _uses(file: DeviceFile) -> Iterator[Use]:
    for name, device in file.devices.items():
        if device.heartbeat:
            yield Use("", "heartbeat", Signal(name, device.heartbeat), written=True)
        if available := device.availability:
            yield Use("", "availability", Signal(name, available.tag, available.field))
    for at, station in file.stations.items():
        yield from (Use(at, name, signal) for name, signal in station.signals.items())
        for type_, steps in station.commands.items():
            for step in (each for each in steps if isinstance(each, Write)):
                yield Use(at, type_, Signal(step.device, step.tag), written=True)
        for name, phase in station.phases.items():
            tags = {"command": phase.command, "request": phase.request, "state": phase.state}
            for part, tag in (*tags.items(), *phase.parameters.items(), *phase.reports.items()):
                if tag:
                    yield Use(at, f"{name} {part}", Signal(phase.device, tag))
