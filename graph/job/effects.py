"""What a job asks of the world after an input. Effects are carried out in the order given."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from graph.job.attempt import Result
from graph.job.lifecycle import ReturnStatus, State
from graph.job.notes import JournalEntry, Note
from graph.job.senders import Asker, Cause
from graph.job.visit import Ending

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
    """Whether it must be published whatever happens next. Such a command never expires."""
    purpose: str = ""
    """`start`, `stop`, `pause` or `resume`. A command that was stored in format 1 has none."""
    start: str = ""
    """The id of the start that it belongs to. For a start, that is its own."""
    asker: Asker | None = None
    """For the answer to a request, whom it goes to. An answer has no purpose, and gets no reply."""


@dataclass(frozen=True, slots=True)
class Withdraw:
    """Take this command out of the outbox, if it has not been published yet."""

    command: str


# For Celery


@dataclass(frozen=True, slots=True)
class Fork:
    """One visit of a simultaneous branch. As an effect, it asks for a chord to be opened."""

    id: str
    branch: str
    legs: int


@dataclass(frozen=True, slots=True)
class Leg:
    fork: Fork
    index: int
    member: str
    """The leg's id in the chord's header. It is the id of the leg's first visit."""


@dataclass(frozen=True, slots=True)
class SendStep:
    visit: str
    step: str
    leg: Leg | None = None
    """Set only for the first step of a leg, whose task is a member of the chord."""


@dataclass(frozen=True, slots=True)
class LegFinished:
    leg: Leg


@dataclass(frozen=True, slots=True)
class SendConverge:
    """Send the task that joins a branch.

    Normally the chord sends that task by itself. Only the sweeper uses this effect, when the chord
    has failed to.
    """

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
    """The visit for the job response, or None if the step never started."""
    reason: str = ""


@dataclass(frozen=True, slots=True)
class Sampled:
    """Readings, or their growing too old, changed these variables of a chart.

    That is no event of the batch, so it is no note of the journal.
    """

    at: int
    """Wall time."""
    after_note: int
    """The number of the journal's last note before it."""
    label: str
    sub_recipe: str
    values: dict[str, Any]
    """The new values as the chart sees them. None is unknown."""


@dataclass(frozen=True, slots=True)
class StateChanged:
    """The MES must be told of this state. An Update causes one too, with the same state."""

    state: State
    cause: Cause | None = None
    """The call that brought it about, if one did."""


# For the station, and for whoever sent the input


@dataclass(frozen=True, slots=True)
class StopFailed:
    """A stop command failed. Its equipment may still be on, so the station must halt."""

    reason: str


@dataclass(frozen=True, slots=True)
class Notice:
    """The job went on, but the station's operators should know how."""

    reason: str
    data: Any = None


@dataclass(frozen=True, slots=True)
class Unclaimed:
    """An event came early and was kept, but no action came to take it."""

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
    | Sampled
    | StateChanged
    | JournalEntry
    | StopFailed
    | Notice
    | Unclaimed
    | Refused
)


def notes_among(effects: Iterable[Effect]) -> Iterator[Note]:
    return (effect.note for effect in effects if isinstance(effect, JournalEntry))
