"""What is on, what keeps it on, and what will go on later."""

from enum import StrEnum
from typing import Any

from msgspec import Struct

from graph.job.attempt import Status, Times


class Activation(Struct, frozen=True, omit_defaults=True):
    """One reason for an action to be on: the visit of an active step, or a latch."""

    action: int
    visit: str = ""
    """The visit that keeps the action on. A latch has none: see `is_latch`."""
    until: int | None = None
    """The steady time at which the limit of an L or SL runs out. See `graph.rules.doses`."""
    output: str = ""
    since: int = 0
    """The steady time from which its limit has been running without a break."""

    @property
    def is_latch(self) -> bool:
        return not self.visit


class Delay(Struct, frozen=True):
    """A delayed action that will go on at the chart time `at`."""

    action: int
    visit: str
    at: int


class Off(StrEnum):
    """How an output that is still wanted came to be off."""

    STOPPED = "stopped"
    """Its stop command was sent for a pause, or for a dose that may not have been whole."""
    PAUSED = "paused"
    """Its `pause_type` was sent."""
    LOST = "lost"
    """The equipment switched it off, or failed to switch it on again."""


class Output(Struct, frozen=True, omit_defaults=True):
    """One thing that is on, with all that it takes to switch it off, and on again."""

    action: int
    """The action that started it last."""
    cause: str
    """The id of its latest start, repeat or resume."""
    visit: str
    """The last visit that kept it on. That visit waits for the stop command to be answered."""
    parameters: dict[str, Any]
    stop_type: str = ""
    reset_type: str = ""
    """The command that an R gave for stopping it. It is used if there is no `stop_type`."""
    flag: bool = False
    repeat_at: int | None = None
    """The chart time at which an action with `every_seconds` starts again."""
    stop_handler: str = ""
    times: Times | None = None
    repeated: dict[str, Any] | None = None
    """The parameters of its latest repeat. The stop command still has those of the start."""
    repeater: int | None = None
    """The action that is to be repeated, if that is no longer the one that started it last."""
    fault: Status | None = None
    """How its latest start ended, if not well."""
    off: Off | None = None
    since: int = 0
    """The steady time at which it went on or, if it is `off`, at which it went off."""
    started_by: str = ""
    """The id of its start, once a repeat or a resume has become its `cause`."""
    resources: tuple[str, ...] = ()
    """For an `acquire` that is complete, the shared equipment that it keeps."""

    @property
    def start(self) -> str:
        return self.started_by or self.cause

    @property
    def has_stop(self) -> bool:
        return bool(self.stop_type or self.stop_handler or self.reset_type)

    @property
    def latest_parameters(self) -> dict[str, Any]:
        return self.parameters if self.repeated is None else self.repeated
