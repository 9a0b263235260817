"""What an input makes a job ask of the world. They are carried out in the order given."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from graph.job.lifecycle import ReturnStatus, State
from graph.job.notes import JournalEntry, Note
from graph.job.scope import Ending, Result

# For the equipment


@dataclass(frozen=True, slots=True)
class Command:
    id: str
    type: str
    data: dict[str, Any]
    step: str
    action: str
    timeout_seconds: float
    certain: bool
    """It is published whatever else happens, and never expires."""


@dataclass(frozen=True, slots=True)
class Withdraw:
    """Do not publish this command, if that can still be helped."""

    command: str


# For Celery


@dataclass(frozen=True, slots=True)
class Fork:
    """One visit of a simultaneous branch. On its own it means: open a chord for it."""

    id: str
    branch: str
    legs: int


@dataclass(frozen=True, slots=True)
class Leg:
    fork: Fork
    index: int
    member: str
    """Its id in the chord, which is that of its first visit."""


@dataclass(frozen=True, slots=True)
class SendStep:
    visit: str
    step: str
    leg: Leg | None = None
    """Set for the first step of a leg."""


@dataclass(frozen=True, slots=True)
class LegFinished:
    leg: Leg


@dataclass(frozen=True, slots=True)
class SendConverge:
    """Owed only: the chord sends the callback, unless it has lost it."""

    fork: Fork


@dataclass(frozen=True, slots=True)
class SendCall:
    """Run the handler of a `call` action."""

    attempt: str
    step: str
    action: str


Task = SendStep | SendConverge | SendCall


# For the record


@dataclass(frozen=True, slots=True)
class StepRecord:
    """A visit as the job response lists it. `number` is its place in the order of entry."""

    number: int
    step: str
    started: int
    ended: int
    actions: tuple[Result, ...]


@dataclass(frozen=True, slots=True)
class VisitEnded:
    task: str
    ending: Ending
    record: StepRecord | None
    """None if the step never started."""
    reason: str = ""


@dataclass(frozen=True, slots=True)
class StateChanged:
    """The MES is told of this, as it is of an Update, which leaves the state as it was."""

    state: State


# For the station, and for whoever sent the input


@dataclass(frozen=True, slots=True)
class StopFailed:
    """Something may still be on, so the station halts."""

    reason: str


@dataclass(frozen=True, slots=True)
class Unclaimed:
    """An event was held, and no action came to take it."""

    type: str
    data: Any


@dataclass(frozen=True, slots=True)
class Refused:
    """The input changed nothing. This is then the only effect."""

    status: ReturnStatus
    kind: str
    message: str


Effect = (
    Command
    | Withdraw
    | Fork
    | LegFinished
    | Task
    | VisitEnded
    | StateChanged
    | JournalEntry
    | StopFailed
    | Unclaimed
    | Refused
)


def notes_among(effects: Iterable[Effect]) -> Iterator[Note]:
    return (effect.note for effect in effects if isinstance(effect, JournalEntry))
