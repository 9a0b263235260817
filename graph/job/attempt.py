"""An action under way, and how it ended."""

from enum import StrEnum
from typing import Any

from msgspec import Struct, field

from graph.chart.recipe import Hook


class Status(StrEnum):
    """How an action ended."""

    COMPLETED = "completed"
    FAILED = "failed"
    TIMED_OUT = "timed_out"
    SKIPPED = "skipped"
    CANCELLED = "cancelled"


class Result(Struct, frozen=True):
    name: str
    status: Status
    data: Any = None


class Purpose(StrEnum):
    """Why an attempt was made."""

    START = "start"
    REPEAT = "repeat"
    STOP = "stop"
    HOOK = "hook"
    PAUSE = "pause"
    """An action's `pause_type`. An output that is simply stopped for a pause gets a STOP."""
    RESUME = "resume"
    """Switching an output on again after a pause."""


_SWITCHING_ON = (Purpose.START, Purpose.REPEAT, Purpose.RESUME)
_SWITCHING_OFF = (Purpose.STOP, Purpose.PAUSE)
_UNPAUSABLE = (*_SWITCHING_OFF, Purpose.RESUME)


class Times(Struct, frozen=True):
    """An action's times in seconds, as they were worked out when it started."""

    timeout: float
    duration: float
    every: float
    stop_timeout: float


class Attempt(Struct, frozen=True, omit_defaults=True):
    """An action under way: a command that awaits its reply, a wait for an event, and so on."""

    id: str
    action: int
    purpose: Purpose
    visit: str = ""
    hook: Hook | None = None
    parameters: dict[str, Any] = field(default_factory=dict)
    retries: int = 0
    events_before: int = 0
    since: int = 0
    """The steady time at which it was launched."""
    deadline: int | None = None
    """When it times out: a steady time if it is `unpausable`, and else a chart time."""
    fault: Result | None = None
    """How it failed, if it has failed and waits to be tried again at Resume."""
    reset: bool = False
    """Whether an R has come since it started, after which nothing may start it again."""
    output: str = ""
    """The key of the output that it switches. See `Context.output_key`."""
    times: Times | None = None
    """None if the action's times are plain numbers."""
    message: str = ""
    """A prompt's message with its values filled in, if it has any."""
    command: str = ""
    """The type of the command that it sends in place of its action's own."""
    handler: str = ""
    """For a stop, the handler that it calls in place of sending a command."""
    awaited: bool = False
    """For a stop, whether no step of its chart may start an action until it is answered."""
    cut_off: bool = False
    """Whether its output went off for a pause before it was answered. Resume tries it again."""
    start: str = ""
    """For a stop or a pause, the id of the start that it ends."""

    @property
    def unpausable(self) -> bool:
        """Whether it goes on while the job is interrupted. Its deadline is then a steady time."""
        if self.hook:
            return self.hook is not Hook.START
        return self.purpose in _UNPAUSABLE

    @property
    def switches_off(self) -> bool:
        return self.purpose in _SWITCHING_OFF

    @property
    def switches_on(self) -> bool:
        return self.purpose in _SWITCHING_ON

    @property
    def certain(self) -> bool:
        """Whether its command is published whatever else happens."""
        return self.switches_off or self.hook in (Hook.STOP, Hook.ABORT)
