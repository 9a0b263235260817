"""Everything that can happen to a job. `by` names who did it, for the journal."""

from dataclasses import dataclass, field
from typing import Any

from graph.job.lifecycle import Method
from graph.job.run import Order
from graph.job.senders import Asker, Cause

# From the MES, or from an operator


@dataclass(frozen=True, slots=True)
class Call:
    """One of OPC UA's job control methods, such as Start or Abort."""

    method: Method
    by: str = ""
    comment: str = ""
    order: Order | None = None
    """The new order. Only an Update has one."""
    cause: Cause | None = None
    """The message that made the call, if one did."""


@dataclass(frozen=True, slots=True)
class Answer:
    """The values that a prompt asked for."""

    attempt: str
    values: dict[str, Any]
    by: str = ""


@dataclass(frozen=True, slots=True)
class SetVariable:
    name: str
    value: Any
    scope: str = ""
    """The id of a sub-recipe's scope; empty for the job's own chart."""
    by: str = ""
    reason: str = ""


@dataclass(frozen=True, slots=True)
class Skip:
    """Count a held action as complete. The job resumes unless another action is held."""

    attempt: str
    by: str = ""
    reason: str = ""


@dataclass(frozen=True, slots=True)
class Revoke:
    """A step's task was revoked."""

    task: str
    by: str = ""


@dataclass(frozen=True, slots=True)
class Commission:
    """Set a job's breakpoints, or the step at which it begins. None leaves either as it is."""

    breakpoints: tuple[str, ...] | None = None
    begin_at: str | None = None
    by: str = ""


@dataclass(frozen=True, slots=True)
class SingleStep:
    """Resume, and suspend again before the next step starts."""

    by: str = ""


@dataclass(frozen=True, slots=True)
class Advance:
    """Take a waiting step's transition as if it were true."""

    step: str = ""
    """Such as `Fill` or `dose/Fill`. It may be left empty if only one step is waiting."""
    to: str = ""
    """The transition's target. If it is empty, the step's first transition is taken."""
    reason: str = ""
    by: str = ""


# From the station and its workers


@dataclass(frozen=True, slots=True)
class Admit:
    """The station is free for this job, and these are its signals."""

    signals: dict[str, Any] = field(default_factory=dict)
    read_at: dict[str, int] = field(default_factory=dict)
    """The steady time of each reading, by its signal's folded name, if that time is known."""


@dataclass(frozen=True, slots=True)
class Begin:
    """A step's task is running."""

    visit: str


@dataclass(frozen=True, slots=True)
class Converge:
    """A simultaneous branch's callback is running."""

    fork: str


@dataclass(frozen=True, slots=True)
class Returned:
    """A handler has returned, or raised."""

    attempt: str
    data: Any = None
    error: str = ""


@dataclass(frozen=True, slots=True)
class Tick:
    """Time has passed."""


@dataclass(frozen=True, slots=True)
class Crash:
    """A bug of ours kept an input from being applied, so the job must abort."""

    reason: str


# From the arbiter of shared equipment


@dataclass(frozen=True, slots=True)
class Grant:
    """The job now owns these resources."""

    resources: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Deny:
    """An acquire can never be met."""

    attempt: str
    reason: str


# From the equipment and its bridge


@dataclass(frozen=True, slots=True)
class Reply:
    attempt: str
    data: Any = None
    error: str = ""


@dataclass(frozen=True, slots=True)
class Event:
    type: str
    data: Any = None
    error: str = ""
    addressed: bool = True
    """Whether the event named this job. If not, it is only offered to the job."""
    sole_job: bool = False
    """Whether no other job runs at the station.

    If so, this job may keep an event that came early.
    """
    asker: Asker | None = None


@dataclass(frozen=True, slots=True)
class Signal:
    """One message of readings."""

    values: dict[str, Any]
    age_ms: int | None = 0
    """How old they may be already, or None if that is not known."""


@dataclass(frozen=True, slots=True)
class Interrupt:
    """Stepchord itself holds the job, since its record may not be the truth."""

    reason: str


@dataclass(frozen=True, slots=True)
class EquipmentHold:
    """The equipment holds the job. It may have switched its outputs off, `off_seconds` ago."""

    reason: str
    outputs_off: bool = True
    off_seconds: float = 0


@dataclass(frozen=True, slots=True)
class PublishedLate:
    """A command has waited long in the outbox. That time must not count against the equipment."""

    attempt: str


@dataclass(frozen=True, slots=True)
class Silence:
    """Everything that the equipment sent before the steady time `until` has been applied.

    So an action whose deadline lies before that time really got no answer, and can time out.
    """

    until: int


Request = Call | Answer | SetVariable | Skip | Revoke | Commission | SingleStep | Advance
"""The inputs whose sender waits to hear whether they were carried out."""

Input = (
    Request
    | Admit
    | Begin
    | Converge
    | Returned
    | Tick
    | Crash
    | Grant
    | Deny
    | Reply
    | Event
    | Signal
    | EquipmentHold
    | Interrupt
    | PublishedLate
    | Silence
)
