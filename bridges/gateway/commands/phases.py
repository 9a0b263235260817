"""Phases: logic that the PLC runs, which we start, hold, restart and stop through two tags.

No such handshake carries our command's id. So the ledger says whether we have started the phase,
and the PLC's state says what became of that. A start is written only to a phase that is idle.
"""

import asyncio
from collections.abc import Callable
from typing import Any

from msgspec import Struct

from bridges.gateway.clock import now
from bridges.gateway.commands import stops
from bridges.gateway.commands.execution import LOOK_SECONDS, Execution
from bridges.gateway.commands.order import Order
from bridges.gateway.commands.starts import recording, write_once
from bridges.gateway.failures import Failure, Kind
from bridges.gateway.file.model import PhaseSettings, Profile, Step, Write
from bridges.gateway.ledger import Shelf
from bridges.gateway.values import scale_of
from graph.copying import replace
from graph.names import quote

IDLE, RUNNING, COMPLETE, HELD, STOPPED, ABORTED = _STATES = (
    "idle",
    "running",
    "complete",
    "held",
    "stopped",
    "aborted",
)
_PASSING = "changing"
_AT_REST = (IDLE, COMPLETE, STOPPED, ABORTED)
_REACTION_SECONDS = 1.0
"""How long a PLC may take to leave a state after a command."""


class _Run(Struct):
    """Our last start of a phase. This is a stored form."""

    command: str
    start: str
    action: list[str] | None
    left_idle: bool = False
    hold_is_known: bool = False
    """Whether Stepchord knows that it is held: it asked for that, or has been told."""
    ended: bool = False
    reports: dict[str, Any] | None = None
    """Its reports, if it has completed."""


def steps_of(phase: PhaseSettings, profile: Profile, verb: str) -> tuple[Step, ...]:
    """The writes of one of a phase's commands. The last is that of the command's number."""
    if (number := getattr(profile.commands, verb)) is None:
        raise Failure(Kind.UNKNOWN_COMMAND, f"the phase's profile has no {verb} command")
    parameters = phase.parameters.items() if verb == "start" else ()
    writes = (Write(phase.device, tag, f"${{{{{name}}}}}") for name, tag in parameters)
    return (*writes, Write(phase.device, phase.command, number))


class Phase:
    """One command's dealings with a phase."""

    def __init__(self, name: str, profile: Profile, execution: Execution, order: Order) -> None:
        self._name, self._profile, self._execution, self._order = name, profile, execution, order
        self._at, self._command = execution.at, execution.command
        self._settings = self._at.settings.phases[name]
        self._device = self._at.devices[self._settings.device]
        self._last = len(execution.steps) - 1
        self._in_doubt = False
        """Whether the PLC may never have got the last command that was written."""

    async def start(self) -> None:
        for failure in self._execution.faults.values():
            raise failure
        command, run = self._command, self._run()
        if run and run.reports is not None and run.start == command.start:
            command.values = run.reports  # A Resume, or a restart of ours, after it completed.
            return
        await self._order.wait_for_turn(self._execution)
        ours = bool(run and not run.ended and self._is_ours(run))
        if run and ours and run.command == command.id:
            self._in_doubt = True
            await self._follow(run)
        elif run and ours and await self._settled_state(run) not in (IDLE, STOPPED, ABORTED):
            await self._take_over(run)
        else:
            await self._make_idle()
            await self._follow(await self._begin())

    async def hold(self) -> None:
        self._revise(hold_is_known=True)
        await self._overwrite_start()
        await self._bring_to((HELD, *_AT_REST), sent_in=(RUNNING,))

    async def stop(self) -> None:
        await self._overwrite_start()
        run = self._run()
        self._revise(ended=True)
        is_being_reset = run and run.reports is not None and await self._state() == _PASSING
        if not is_being_reset:
            await self._bring_to(_AT_REST, sent_in=(RUNNING, HELD))

    async def restart(self) -> None:
        await self._order.wait_for_turn(self._execution)
        state = await self._wait(lambda found: found != _PASSING)
        if state == HELD:
            await self._send(self._profile.commands.restart)
            self._execution.finish_step(self._last)
            state = await self._wait(lambda found: found not in (HELD, _PASSING))
        run = self._run()
        if state not in (RUNNING, COMPLETE) and not (run and run.reports is not None):
            raise self._failure(f"cannot be restarted, since it is {state}")
        self._revise(hold_is_known=False)
        if run and not run.ended and run.start == self._command.start:
            self._at.watchdog.switched_on(self._command, self._execution.places)

    async def _overwrite_start(self) -> None:
        """A phase that is still idle after our start could take it at any moment."""
        run = self._run()
        if run and not (run.ended or run.left_idle) and await self._state() == IDLE:
            await self._insist()
            await self._wait(lambda found: found != IDLE, _REACTION_SECONDS)

    def _is_ours(self, run: _Run) -> bool:
        """Whether this command is that run's start, or Stepchord's retry or resume of it."""
        command = self._command
        return run.start == command.start or bool(run.action and run.action == command.action)

    async def _settled_state(self, run: _Run) -> str:
        patience = 0.0 if run.left_idle else _REACTION_SECONDS
        await self._wait(lambda found: found != IDLE, patience)
        return await self._wait(lambda found: found != _PASSING)

    async def _take_over(self, run: _Run) -> None:
        """Follow the run of an earlier try, in place of starting the phase a second time."""
        run.command, run.start = self._command.id, self._command.start
        if await self._state() == HELD:
            run.hold_is_known = True
            await self._send(self._profile.commands.restart)
        self._keep(run)
        self._at.watchdog.switched_on(self._command, self._execution.places)
        await self._follow(run)

    async def _make_idle(self) -> None:
        """Clear and reset what the last run has left."""
        commands = self._profile.commands
        state = await self._wait(lambda found: found != _PASSING)
        if state == ABORTED and commands.clear is not None:
            await self._send(commands.clear)
            state = await self._wait(lambda found: found not in (ABORTED, _PASSING))
        if state in (COMPLETE, STOPPED, ABORTED):
            if commands.reset is not None:
                await self._send(commands.reset)
            state = await self._wait(lambda found: found in (IDLE, RUNNING, HELD))
        if state != IDLE:
            raise self._failure(f"is {state} already, and not for this command")

    async def _begin(self) -> _Run:
        execution, command = self._execution, self._command
        for index, step in enumerate(execution.steps[:-1]):
            assert isinstance(step, Write)
            command.unsure = None  # Writing a parameter twice does no harm.
            await write_once(execution, index, step)
        run = _Run(command.id, command.start, command.action)
        try:
            await self._send(self._profile.commands.start, lambda: self._keep(run))
        except Failure:
            self._revise(ended=True)
            raise
        return run

    async def _follow(self, run: _Run) -> None:
        """Wait for the end of a run."""
        for index in self._execution.targets.keys() - set(self._command.done):
            self._execution.finish_step(index)
        began, before = now(), ""
        while (state := await self._state()) != COMPLETE:
            run = self._run() or run
            if state == IDLE and not run.left_idle:
                if self._in_doubt and now() - began > 2 * _REACTION_SECONDS:
                    raise self._doubt("is idle, and may or may not have got its start")
                self._execution.require_wanted()
            elif state in _AT_REST:
                self._revise(ended=True)
                if state == IDLE:
                    raise self._doubt("is idle again, and was not seen to complete")
                raise self._failure(f"was {state} by the PLC")
            elif state == HELD and not run.hold_is_known:
                with self._at.ledger.transaction():
                    self._revise(left_idle=True, hold_is_known=True)
                    self._at.watchdog.hold_only(f"The PLC holds the phase {quote(self._name)}")
            elif state == RUNNING and before != RUNNING and not self._is_being_held():
                self._revise(left_idle=True, hold_is_known=False)
            elif not run.left_idle:
                self._revise(left_idle=True)
            before = state
            await asyncio.sleep(self._device.settings.poll_seconds)
        await self._complete()

    def _is_being_held(self) -> bool:
        under_way = self._order.under_way
        return any(e.at is self._at and e.command.type == f"{self._name}.hold" for e in under_way)

    async def _complete(self) -> None:
        """Reply with the reports, and then reset the phase, which may wipe them."""
        names, tags = list(self._settings.reports), list(self._settings.reports.values())
        while (readings := await self._device.read(tags)) and readings[0].unreachable:
            await self._device.changes.wait(LOOK_SECONDS)
        for name, tag, reading in zip(names, tags, readings, strict=True):
            scale = scale_of(self._at.file, self._at.settings, Write(self._device.name, tag, None))
            self._command.values[name] = scale.from_raw(reading.value)
        with self._at.ledger.transaction(synced=True):
            self._revise(ended=True, reports=self._command.values)
            self._at.watchdog.switched_off(self._command, set())
        reset = self._profile.commands.reset
        try:
            for tag, value in self._handshake(reset) if reset is not None else ():
                await self._device.write(tag, value, lambda _: None, urgent=True)
        except Failure:  # The next start resets it.
            pass

    async def _bring_to(self, wanted: tuple[str, ...], sent_in: tuple[str, ...]) -> None:
        """Send this command until the phase is in a wanted state.

        A PLC ignores a command that its state does not allow, so it goes again while the phase
        stays in one of the states `sent_in`.
        """
        state = await self._state()
        if state not in wanted:
            await self._insist()
        while (state := await self._wait(wanted.__contains__, _REACTION_SECONDS)) not in wanted:
            if state in sent_in:
                await self._insist()
        self._execution.faults.clear()

    async def _insist(self) -> None:
        execution, target = self._execution, self._execution.targets[self._last]
        for tag, value in self._handshake(target.value):
            await stops.insist(execution, self._last, tag, value, self._order, asyncio.Event())

    async def _send(self, number: int | None, record: Callable[[], None] | None = None) -> None:
        """Write a command once. If that is in doubt, the state will show what became of it."""
        if number is None:
            raise self._failure("is held, and its profile has no restart command")
        execution = self._execution
        *others, (last_tag, last_value) = self._handshake(number)
        mark = recording(execution, lambda _: None)

        def before_last(shown: Any) -> None:
            with self._at.ledger.transaction(synced=True, required=True):
                mark(shown)
                if record:
                    record()

        for tag, value in others:
            await self._device.write(tag, value, mark)
        self._in_doubt = False
        try:
            await self._device.write(last_tag, last_value, before_last)
        except Failure as failure:
            if failure.kind is not Kind.IN_DOUBT:
                raise
            self._in_doubt = True

    def _handshake(self, number: int) -> list[tuple[str, Any]]:
        command, request = (self._settings.command, number), self._settings.request
        return [(request, False), command, (request, True)] if request else [command]

    async def _state(self) -> str:
        """The phase's state, as soon as the PLC can be asked."""
        states = self._profile.states
        while True:
            (reading,) = await self._device.read([self._settings.state])
            if not reading.fault:
                return next((s for s in _STATES if reading.value in getattr(states, s)), _PASSING)
            if self._execution.left and not self._execution.stops:
                self._execution.require_wanted()
                if not reading.unreachable:
                    raise self._failure(f"has a state that cannot be read: {reading.fault}")
            await self._device.changes.wait(LOOK_SECONDS)

    async def _wait(self, is_reached: Callable[[str], bool], seconds: float | None = None) -> str:
        """The first state that is waited for, or else the state after `seconds`."""
        began = now()
        while not is_reached(state := await self._state()):
            if seconds is not None and now() - began >= seconds:
                break
            self._execution.require_wanted()
            await asyncio.sleep(self._device.settings.poll_seconds)
        return state

    def _run(self) -> _Run | None:
        return self._at.ledger.find(Shelf.PHASES, self._name, _Run)

    def _keep(self, run: _Run) -> None:
        self._at.ledger.keep(Shelf.PHASES, self._name, run)

    def _revise(self, **changes: Any) -> None:
        if run := self._run():
            self._keep(replace(run, **changes))

    def _failure(self, what: str) -> Failure:
        return Failure(Kind.PHASE, f"the phase {quote(self._name)} {what}")

    def _doubt(self, what: str) -> Failure:
        return Failure(Kind.IN_DOUBT, f"the phase {quote(self._name)} {what}, so it is in doubt")
