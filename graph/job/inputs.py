"""Everything that can happen to a job. `by` names who did it, for the journal."""

from dataclasses import dataclass, field
from typing import Any

from graph.job.lifecycle import Method
from graph.job.run import Order

# From the MES, or from an operator


@dataclass(frozen=True, slots=True)
class Call:
    method: Method
    by: str = ""
    comment: str = ""
    order: Order | None = None
    """For Update."""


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


@dataclass(frozen=True, slots=True)
class Skip:
    """Count a held action as complete, and go on if no other is held."""

    attempt: str
    by: str = ""


@dataclass(frozen=True, slots=True)
class Revoke:
    """A step's task was revoked."""

    task: str
    by: str = ""


@dataclass(frozen=True, slots=True)
class Commission:
    """Set where a job suspends itself, or the step it begins at. None leaves either as it is."""

    breakpoints: tuple[str, ...] | None = None
    begin_at: str | None = None
    by: str = ""


@dataclass(frozen=True, slots=True)
class SingleStep:
    """Resume, and suspend again before the next step starts."""

    by: str = ""


# From the station and its workers


@dataclass(frozen=True, slots=True)
class Admit:
    """The station is free for this job, and these are its signals."""

    signals: dict[str, Any] = field(default_factory=dict)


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
    """An input could not be applied because of a fault of ours, so the job cannot go on."""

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
    """Whether it named this job."""
    sole_job: bool = False
    """Whether this is its station's only running job, which may keep it for a while."""


@dataclass(frozen=True, slots=True)
class Signal:
    values: dict[str, Any]


@dataclass(frozen=True, slots=True)
class PublishedLate:
    """A command is being published only now. The wait was not the equipment's fault."""

    attempt: str


@dataclass(frozen=True, slots=True)
class Silence:
    """All that the equipment sent before this steady time has been applied."""

    until: int


Request = Call | Answer | SetVariable | Skip | Revoke | Commission | SingleStep
"""Somebody waits to hear whether it was carried out."""

Input = (
    Request
    | Admit
    | Begin
    | Converge
    | Returned
    | Tick
    | Crash
    | Reply
    | Event
    | Signal
    | PublishedLate
    | Silence
)
