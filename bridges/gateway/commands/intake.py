"""Taking a station's commands from the broker: each is known by its id, and answered once."""

import asyncio
import hashlib
import logging
from collections.abc import Awaitable, Callable
from dataclasses import asdict
from functools import partial

import msgspec

from bridges.gateway.clock import now
from bridges.gateway.commands.command import Command, command_of
from bridges.gateway.commands.execution import Execution, Workplace
from bridges.gateway.commands.order import Order
from bridges.gateway.commands.phases import Phase, steps_of
from bridges.gateway.commands.starts import run_start
from bridges.gateway.commands.stops import run_stop
from bridges.gateway.failures import Failure, Kind
from bridges.gateway.file.model import PHASE_VERBS, Step
from bridges.gateway.ledger import Shelf
from bridges.gateway.uplink import new_id
from bridges.mqtt.envelope import Unreadable, decode
from bridges.mqtt.message import Message
from graph.names import quote, suggest

log = logging.getLogger(__name__)

Work = Callable[[], Awaitable[None]]


class Intake:
    def __init__(self, at: Workplace, order: Order) -> None:
        self._at, self._order = at, order
        self.last_taken_at = 0.0

    @property
    def under_way(self) -> list[Execution]:
        return [each for each in self._order.under_way if each.at is self._at]

    def recover(self) -> None:
        """Go on with the commands that the gateway had not finished when it last ended."""
        for command in self._at.ledger.open_records(Shelf.COMMANDS, Command):
            self._begin(command, recovered=True)

    def take(self, message: Message) -> None:
        """When this returns, the command is in the ledger, and may be acknowledged."""
        at, fault, self.last_taken_at = self._at, None, now()
        try:
            event = decode(message)
        except Unreadable as error:
            event, fault = error.envelope, Failure(Kind.BAD_VALUE, f"it cannot be read: {error}")
        if not event.id:
            log.warning("station %s got a command without an id: %s", quote(at.name), fault)
            return
        command = command_of(event, message)
        if known := at.ledger.find(Shelf.COMMANDS, command.id, Command):
            if known.reply:
                at.uplink.send(known.reply)
            return
        with at.ledger.transaction():
            at.watchdog.see(command)
            if command.purpose == "stop":
                self._forestall_start(command)
            self._begin(command, fault=fault)

    def make_safe(self) -> list[Execution]:
        """Begin the `safe` commands, and end each start that they make pointless."""
        commands = (Command(new_id(), type_, own=True) for type_ in self._at.settings.safe)
        earlier = [each for each in self.under_way if not each.stops]
        for start in [each for each in earlier if each.left and not each.command.touched]:
            self._end(start, self._at.watchdog.refusal())
        safe = [self._begin(command) for command in commands]
        # A phase's start outlasts its hold, so a phase's tags do not count here.
        plain = (each for each in safe if each.command.type in self._at.settings.commands)
        places = {place for each in plain for place in each.places}
        for start in earlier:
            if not start.ended and (start.left or start.places & places):
                self._end(start, Failure(Kind.CANCELLED, "the gateway made the station safe"))
        return safe

    def _forestall_start(self, stop: Command) -> None:
        """If a stop has overtaken its start, that start must never run."""
        ledger = self._at.ledger
        if stop.start != stop.id and not ledger.find(Shelf.COMMANDS, stop.start, Command):
            start = Command(stop.start, stop.type, correlation=stop.start.encode())
            start.reply = start.reply_with(Failure(Kind.CANCELLED, "its stop came first"))
            ledger.keep(Shelf.COMMANDS, start.id, start, closed=True)

    def _begin(
        self, command: Command, *, fault: Failure | None = None, recovered: bool = False
    ) -> Execution:
        try:
            if fault:
                raise fault
            execution, work = self._prepare(command)
            if not (execution.stops or recovered):
                self._at.watchdog.admit(command)
        except Failure as failure:
            execution = Execution(command, self._at, (), self._order.changes, stops=False)
            self._order.add(execution)
            self._end(execution, failure)
            return execution
        self._order.add(execution)
        execution.save()
        for earlier in self._cancelled_by(execution):
            cause = f"it was cut short by {quote(command.type)}"
            self._end(earlier, Failure(Kind.CANCELLED, cause))
        self._follow_pause(command)
        execution.task = asyncio.create_task(self._carry_out(execution, work))
        return execution

    def _prepare(self, command: Command) -> tuple[Execution, Work]:
        at, order, settings = self._at, self._order, self._at.settings
        name, _, verb = command.type.rpartition(".")
        stops = command.is_sent_to_stop or command.type in settings.safe
        if (steps := settings.commands.get(command.type)) is not None:
            execution = Execution(command, at, steps, order.changes, stops=stops)
            work: Work = partial(run_stop if stops else run_start, execution, order)
        elif name in settings.phases and verb in PHASE_VERBS:
            profile = at.file.profile_of(settings.phases[name])
            assert profile
            steps = steps_of(settings.phases[name], profile, verb)
            execution = Execution(command, at, steps, order.changes, stops=verb in ("hold", "stop"))
            work = getattr(Phase(name, profile, execution, order), verb)
        else:
            hint = suggest(command.type, settings.command_types)
            cause = f"the gateway's file lists no command {quote(command.type)}{hint}"
            raise Failure(Kind.UNKNOWN_COMMAND, cause)
        definition = _definition(steps)
        if command.definition not in ("", definition):
            if command.touched:
                raise Failure(Kind.IN_DOUBT, "the file has changed since it began; it is in doubt")
            command.done = []
        command.definition = definition
        return execution, work

    def _cancelled_by(self, execution: Execution) -> list[Execution]:
        """A phase's stop ends its start, whatever it says of the start that it belongs to."""
        cancelled = self._order.cancelled_by(execution)
        name, _, verb = execution.command.type.rpartition(".")
        if verb == "stop" and name in self._at.settings.phases:
            verbs = [f"{name}.{each}" for each in ("start", "restart", "hold")]
            cancelled += (each for each in self.under_way if each.command.type in verbs)
        return list(dict.fromkeys(cancelled))

    def _follow_pause(self, command: Command) -> None:
        """A start's timeout stands still while its equipment is paused, as it does in its job."""
        for each in self.under_way if command.purpose in ("pause", "resume") else ():
            if each.command.id == command.start and each.command is not command:
                each.command.expires_at = command.expires_at
                each.save()

    async def _carry_out(self, execution: Execution, work: Work) -> None:
        failure = None
        try:
            await work()
        except Failure as error:
            failure = error
        except Exception as error:  # Stepchord must hear of it, and other commands must go on.
            log.exception("station %s: a command met a bug", quote(self._at.name))
            failure = Failure(Kind.GATEWAY, f"the gateway met a bug: {type(error).__name__}")
        execution.task = None
        with self._at.ledger.transaction():
            if execution.stops and not failure:
                self._at.watchdog.switched_off(execution.command, execution.places)
            self._end(execution, failure)

    def _end(self, execution: Execution, failure: Failure | None) -> None:
        command, execution.ended = execution.command, True
        if execution.task:
            execution.task.cancel()
        if failure:
            level = logging.INFO if failure.kind in (Kind.CANCELLED, Kind.HELD) else logging.WARNING
            names = quote(execution.at.name), quote(command.type)
            log.log(level, "station %s: %s failed: %s", *names, failure.kind)
        execution.answer(failure)
        self._order.remove(execution)


def _definition(steps: tuple[Step, ...]) -> str:
    """A hash of a command's steps. It is stored, so a key that is not used must not change it."""
    used = [{key: v for key, v in asdict(step).items() if v is not None} for step in steps]
    return hashlib.sha256(msgspec.json.encode(used, order="sorted")).hexdigest()[:16]
