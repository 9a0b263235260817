"""One stay of flow at a step or a branch."""

from enum import StrEnum

from msgspec import Struct, field

from graph.chart.routes import Place
from graph.expressions import Memory
from graph.job.attempt import Result


class Phase(StrEnum):
    ENTERED = "entered"
    """A step whose task has not yet run."""
    FORKED = "forked"
    """A simultaneous branch with legs under way."""
    JOINING = "joining"
    """A simultaneous branch whose callback has not yet run."""
    ACTIVE = "active"
    LEAVING = "leaving"
    """A step whose P0 and stop commands are not yet answered, or a branch that has such steps."""


class Ending(StrEnum):
    """How a visit ended."""

    LEFT = "left"
    FAILED = "failed"
    CANCELLED = "cancelled"


class Visit(Struct, frozen=True, omit_defaults=True):
    """One stay of flow at one place: a step, or a branch. Its task has the same id."""

    id: str
    place: Place
    phase: Phase
    since: int
    """The chart time at which it was entered.

    For a step that has started, the time of its start.
    """
    entered: int
    """The steady time at which it was entered, or at which it began to be left."""
    number: int
    events_before: int
    """How many early events the job had had at its entry. A `fresh` action ignores those."""
    fork: str = ""
    """The id of the visit of the simultaneous branch that it is in, if it is in one."""
    leg: int = 0
    sent: int | None = None
    """The steady time at which its task, or its branch's callback, was sent.

    None once that has run.
    """
    started: int | None = None
    """The wall time at which a worker started the step."""
    deadline: int | None = None
    """The chart time at which the step times out."""
    results: tuple[Result, ...] = ()
    memory: dict[int, Memory] = field(default_factory=dict)
    """The timers and edges of each of its conditions."""
    overruled: tuple[str, ...] = ()
    """The keys of stored actions that it must not set, because an R came while it was entered."""
    cancelled: bool = False
    onward: Place | None = None
    """Where flow goes once the step has been left."""
    unstarted: tuple[int, ...] = ()
    """The actions of an active step that have yet to start, or to get their resource."""
    finished: bool = False
    """Whether it has ended its leg, and stays active because the legs are left together."""
    forced: int | None = None
    """The position of the exit that an operator has told it to take."""
    barred: bool = False
    """Whether it went on without a resource that it needs, so that its actions never start."""
    resources: tuple[str, ...] = ()
    """The resources that it has acquired or reset. They are not given up before its stops end."""

    @property
    def has_started(self) -> bool:
        """Whether its time is running: a worker has begun it, and none of its actions must wait."""
        return self.phase is not Phase.ENTERED and not self.unstarted
