"""A command while it is being carried out: its writes, its waits, and its record in the ledger."""

import asyncio
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bridges.gateway.clock import Changes, now
from bridges.gateway.commands.command import Command
from bridges.gateway.devices.device import Device
from bridges.gateway.failures import Failure, Kind
from bridges.gateway.file.model import DeviceFile, Reply, StationSettings, Step, Until, Write
from bridges.gateway.file.tags import place_of
from bridges.gateway.ledger import Ledger, Shelf
from bridges.gateway.signals import Signals
from bridges.gateway.templates import Names, parsed, paths_in
from bridges.gateway.uplink import Uplink
from bridges.gateway.values import scale_of
from bridges.gateway.watchdog import Watchdog
from graph.expressions import Memory
from graph.names import quote

LOOK_SECONDS = 0.1
"""How often a command that waits looks again."""
_GIVE_UP_SECONDS = 24 * 3600
"""A command that only waits does no harm, and its job may be paused. So it outlasts its timeout."""

Place = tuple[str, object]
"""A device, and a tag of it in a form that is the same for all its spellings."""


@dataclass(frozen=True, slots=True)
class Workplace:
    """What the commands of one station work with."""

    name: str
    file: DeviceFile
    settings: StationSettings
    devices: Mapping[str, Device]
    signals: Signals
    uplink: Uplink
    ledger: Ledger
    watchdog: Watchdog


@dataclass(frozen=True, slots=True)
class Target:
    """Where one of a command's writes goes."""

    device: Device
    tag: str
    place: Place
    value: Any
    """None if it is known only when the write's turn has come."""


class Execution:
    def __init__(
        self,
        command: Command,
        at: Workplace,
        steps: tuple[Step, ...],
        changes: Changes,
        *,
        stops: bool,
    ) -> None:
        self.command, self.at, self.steps = command, at, steps
        self.stops = stops
        """Whether it switches something off, and so follows the rules of a stop."""
        self.targets: dict[int, Target] = {}
        self.faults: dict[int, Failure] = {}
        """Why a write cannot be made, or has not been confirmed yet."""
        self.task: asyncio.Task[None] | None = None
        self.began_at = now()
        self.ended = False
        self._changes = changes
        for index, step in enumerate(steps):
            try:
                if isinstance(step, Write):
                    self.targets[index] = self._target(step)
            except Failure as failure:
                self.faults[index] = failure

    @property
    def places(self) -> set[Place]:
        return {target.place for target in self.targets.values()}

    @property
    def left(self) -> list[Target]:
        """The writes that it has yet to make."""
        return [target for n, target in self.targets.items() if n not in self.command.done]

    def save(self) -> None:
        self.at.ledger.keep(Shelf.COMMANDS, self.command.id, self.command, closed=self.ended)

    def finish_step(self, index: int) -> None:
        self.command.done.append(index)
        self.command.unsure = None
        self.faults.pop(index, None)
        if len(self.command.done) < len(self.steps):  # Or else its reply is recorded next.
            self.save()
        self._changes.notify()

    def answer(self, failure: Failure | None = None) -> None:
        """Record the reply and send it. Only the first counts."""
        command = self.command
        with self.at.ledger.transaction():
            if not command.reply:
                command.reply = command.reply_with(failure)
                if not command.own:
                    self.at.signals.flush()
                    self.at.uplink.send(command.reply)
            self.save()

    def require_wanted(self) -> None:
        """Raise if the command has been cancelled, or its time is up, and it may write no more."""
        if self.ended:
            raise Failure(Kind.CANCELLED, "it has ended")
        if self.command.expires_at and now() > self.command.expires_at and not self.stops:
            rest = "the rest of it" if self.command.touched else "it"
            raise Failure(Kind.TIMED_OUT, f"its time was up, so {rest} was not carried out")

    @property
    def seconds_left(self) -> int | None:
        expires_at = self.command.expires_at
        return None if expires_at is None else math.ceil(expires_at - now())

    async def names_for(self, value: Any) -> Names:
        """The parameters, and a fresh reading of each signal that a value reads."""
        signals = self.at.signals
        read = signals.named(paths_in(value))
        return Names(self.command.data, await signals.fresh(read) if read else {})

    async def raw_value(self, write: Write) -> Any:
        value = (await self.names_for(write.value)).fill(write.value)
        return scale_of(self.at.file, self.at.settings, write).to_raw(value)

    async def take_reply(self, step: Reply) -> None:
        self.command.values |= (await self.names_for(step.reply)).fill(step.reply)

    async def wait_until(self, step: Until, seconds: float) -> None:
        """Return when a condition holds. Raises `Failure` after `seconds`, unless that is 0."""
        condition, signals = parsed(step.until), self.at.signals
        read, began, allowed = signals.named(condition.paths), now(), self.seconds_left or 0
        memory: Memory = ()
        while True:
            names = Names(self.command.data, await signals.fresh(read))
            evaluation = names.condition(condition, now(), memory)
            if evaluation.truth:
                return
            if self.left:
                self.require_wanted()
            if now() - began > (seconds or _GIVE_UP_SECONDS + allowed):
                raise Failure(Kind.TIMED_OUT, f"{quote(step.until)} did not come true in time")
            memory = evaluation.memory
            timer = evaluation.wake_in / 1000 if evaluation.wake_in else LOOK_SECONDS
            await signals.wait_for_change(read, min(timer, LOOK_SECONDS))

    def _target(self, write: Write) -> Target:
        at, device = self.at, self.at.devices[write.device]
        names = Names(self.command.data, at.signals.values)
        tag = names.fill_tag(write.tag)
        try:
            place = write.device, place_of(device.settings.protocol, tag, written=True)
        except ValueError as error:
            raise Failure(Kind.BAD_VALUE, str(error)) from None
        reads_signals = at.signals.named(paths_in(write.value))
        return Target(device, tag, place, None if reads_signals else names.fill(write.value))
