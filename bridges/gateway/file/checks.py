"""What can be wrong with a device file whose keys are all in order."""

import re
from collections.abc import Iterator
from typing import Any

from bridges.gateway import templates
from bridges.gateway.failures import Failure
from bridges.gateway.file.model import (
    PHASE_VERBS,
    DeviceFile,
    PhaseSettings,
    Protocol,
    Reply,
    Signal,
    StationSettings,
    Step,
    Until,
    Write,
)
from bridges.gateway.file.tags import modbus_tag, place_of
from bridges.gateway.values import Scale, modbus_words, scale_of
from bridges.mqtt.topics import station_fault
from graph.expressions import ExpressionError, heads, spell
from graph.expressions.paths import PATH_PATTERN
from graph.names import fold, quote, suggest
from recipes.problems import Problem, below, warning

_LEAST_HEARTBEAT_SECONDS = 3


def check(file: DeviceFile) -> Iterator[Problem]:
    for name, device in file.devices.items():
        path = below("devices", (name,))
        if device.heartbeat:
            yield from _tag(file, name, device.heartbeat, f"{path}.heartbeat", written=True)
        if device.availability:
            yield from _tag(file, name, device.availability.tag, f"{path}.availability.tag")
    for name, station in file.stations.items():
        path = below("stations", (name,))
        if fault := station_fault(name):
            yield Problem(path, fault)
        yield from _Station(file, station, path).problems()


def _tag(
    file: DeviceFile, device: str, tag: str, path: str, *, written: bool = False
) -> Iterator[Problem]:
    try:
        if device in file.devices:
            place_of(file.devices[device].protocol, tag, written=written)
    except ValueError as error:
        yield Problem(path, str(error))


class _Station:
    def __init__(self, file: DeviceFile, station: StationSettings, path: str) -> None:
        self._file, self._station, self._path = file, station, path
        self._signals = {fold(name): name for name in reversed(station.signals)}

    def problems(self) -> Iterator[Problem]:
        station = self._station
        for name, signal in station.signals.items():
            yield from self._signal(name, signal, below(self._path, ("signals", name)))
        for type_, steps in station.commands.items():
            for index, step in enumerate(steps):
                path = below(self._path, ("commands", type_, index))
                yield from self._step(step, path, is_safe=type_ in station.safe)
        for type_, event in station.events.items():
            path = below(self._path, ("events", type_))
            if type_.startswith("stepchord."):
                yield Problem(path, "types that begin with stepchord. are taken; choose another")
            yield from self._expression(event.when, f"{path}.when", "an event")
            yield from self._templates(event.data, f"{path}.data", "an event")
        for name, phase in station.phases.items():
            yield from self._phase(name, phase, below(self._path, ("phases", name)))
        yield from self._watchdog()

    def _device(self, name: str, path: str) -> Iterator[Problem]:
        if name not in self._file.devices:
            hint = suggest(name, self._file.devices) or "; add it under devices"
            yield Problem(f"{path}.device", f"there is no device {quote(name)}{hint}")

    def _speaks(self, device: str, protocol: Protocol) -> bool:
        return device in self._file.devices and self._file.devices[device].protocol is protocol

    def _signal(self, name: str, signal: Signal, path: str) -> Iterator[Problem]:
        if (first := self._signals[fold(name)]) != name:
            yield Problem(path, f"names ignore letter case, so this is {quote(first)}; rename one")
        yield from self._device(signal.device, path)
        if "${" in signal.tag:
            yield Problem(f"{path}.tag", "only a command's tag can have a ${…}")
        else:
            yield from _tag(self._file, signal.device, signal.tag, f"{path}.tag")
        if signal.field and self._speaks(signal.device, Protocol.MODBUS):
            yield Problem(f"{path}.field", "a Modbus tag has no fields; remove it")
        if signal.type and Scale(signal.scale, signal.offset):
            yield Problem(f"{path}.type", "a scaled signal is a number; remove the type")

    def _step(self, step: Step, path: str, *, is_safe: bool) -> Iterator[Problem]:
        without_parameters = "a safe command" if is_safe else ""
        match step:
            case Until():
                yield from self._expression(step.until, f"{path}.until", without_parameters)
            case Reply():
                yield from self._templates(step.reply, f"{path}.reply", without_parameters)
            case Write():
                yield from self._device(step.device, path)
                yield from self._templates(step.tag, f"{path}.tag", without_parameters)
                yield from self._templates(step.value, f"{path}.value", without_parameters)
                if "${" not in step.tag:
                    where = f"{path}.tag"
                    faults = list(_tag(self._file, step.device, step.tag, where, written=True))
                    yield from faults or self._fixed_value(step, f"{path}.value")

    def _fixed_value(self, write: Write, path: str) -> Iterator[Problem]:
        """Only a Modbus tag says what type it has, so only its values can be tried here."""
        if self._speaks(write.device, Protocol.MODBUS) and "${" not in str(write.value):
            try:
                scale = scale_of(self._file, self._station, write)
                modbus_words(modbus_tag(write.tag), scale.to_raw(write.value))
            except Failure as failure:
                yield Problem(path, str(failure))

    def _templates(self, value: Any, path: str, without_parameters: str) -> Iterator[Problem]:
        for text in templates.texts_in(value):
            if "${" in text and not templates.expressions_in(text):
                yield Problem(path, f"{quote(text)} has a ${{ that is not closed")
            for expression in templates.expressions_in(text):
                yield from self._expression(expression, path, without_parameters)

    def _expression(self, text: str, path: str, without_parameters: str) -> Iterator[Problem]:
        """`without_parameters` says what the expression belongs to, if that gets none."""
        try:
            expression = templates.parsed(text)
        except ExpressionError as error:
            yield Problem(path, f"{quote(text)}, {error}")
            return
        for name in expression.paths:
            if any(head in self._signals for head, _ in heads(name)):
                continue
            unknown, hint = quote(spell(name)), suggest(spell(name), self._station.signals)
            if without_parameters:
                cause = f"{unknown} is no signal, and {without_parameters} has no parameters"
                yield Problem(path, cause + hint)
            elif hint and path.endswith(".until"):
                yield warning(path, f"{unknown} is no signal, so it must be a parameter{hint}")
        if expression.reads_ages:
            yield Problem(path, "AGE works only in a recipe; use KNOWN here")

    def _phase(self, name: str, phase: PhaseSettings, path: str) -> Iterator[Problem]:
        file = self._file
        yield from self._device(phase.device, path)
        if self._speaks(phase.device, Protocol.MQTT):
            yield Problem(f"{path}.device", "a phase needs a PLC on OPC UA or Modbus TCP")
            return
        if isinstance(phase.profile, str) and not file.profile_of(phase):
            hint = suggest(phase.profile, ["packml", *file.profiles]) or "; add it under profiles"
            yield Problem(f"{path}.profile", f"there is no profile {quote(phase.profile)}{hint}")
        for type_ in (f"{name}.{verb}" for verb in PHASE_VERBS):
            if type_ in self._station.commands:
                yield Problem(path, f"{quote(type_)} is under commands too; keep one")
        for each in phase.parameters:
            if not re.fullmatch(PATH_PATTERN, f"{{{each}}}"):
                yield Problem(below(path, ("parameters", each)), "no parameter can have this name")
        written = {f"{path}.command": phase.command, f"{path}.request": phase.request}
        written |= {below(path, ("parameters", n)): tag for n, tag in phase.parameters.items()}
        read = {below(path, ("reports", n)): tag for n, tag in phase.reports.items()}
        for where, tag in (written | read | {f"{path}.state": phase.state}).items():
            if tag:
                yield from _tag(file, phase.device, tag, where, written=where in written)

    def _watchdog(self) -> Iterator[Problem]:
        station, known = self._station, self._station.command_types
        for index, type_ in enumerate(station.safe):
            path, steps = f"{self._path}.safe[{index}]", station.commands.get(type_, ())
            writes = [n for n, step in enumerate(steps) if self._is_mqtt_write(step)]
            if type_ not in known:
                yield Problem(path, f"there is no command {quote(type_)}{suggest(type_, known)}")
            elif type_ not in station.commands and not type_.endswith((".hold", ".stop")):
                yield Problem(path, f"{quote(type_)} sets a phase going; use its stop or its hold")
            elif writes and not any(isinstance(each, Until) for each in steps[writes[-1] :]):
                yield warning(
                    path,
                    f"only the broker confirms {quote(type_)}, and its device may never get it; "
                    "end it with an until on a signal that shows the result",
                )
        writes_any = any(isinstance(s, Write) for each in station.commands.values() for s in each)
        if (writes_any or station.phases) and station.heartbeat_seconds and not station.safe:
            cause = "nothing is switched off if Stepchord dies; list the stop commands under safe"
            yield warning(self._path, cause)
        if 0 < station.heartbeat_seconds < _LEAST_HEARTBEAT_SECONDS:
            yield warning(
                f"{self._path}.heartbeat_seconds",
                "heartbeats may be 2.5 s apart, so jobs may be held for nothing; allow at least "
                f"{_LEAST_HEARTBEAT_SECONDS}",
            )

    def _is_mqtt_write(self, step: Step) -> bool:
        return isinstance(step, Write) and self._speaks(step.device, Protocol.MQTT)
