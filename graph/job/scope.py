"""The part of a run's record that belongs to one running chart: the job's, or a sub-recipe's."""

from enum import StrEnum
from typing import Any

from msgspec import Struct, field

from graph.chart.recipe import Hook
from graph.chart.routes import Place
from graph.copying import replace
from graph.expressions import Memory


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


class Variable(Struct, frozen=True):
    name: str
    value: Any
    size: int
    origin: str = ""
    """The key of the action whose reply or event set it."""


class Phase(StrEnum):
    ENTERED = "entered"
    """A step whose task has not yet run."""
    FORKED = "forked"
    """A simultaneous branch with legs under way."""
    JOINING = "joining"
    """A simultaneous branch whose callback has not yet run."""
    ACTIVE = "active"
    LEAVING = "leaving"
    """A step whose P0 and stop commands are not yet answered."""


class Ending(StrEnum):
    """How a visit ended."""

    LEFT = "left"
    FAILED = "failed"
    CANCELLED = "cancelled"


class Visit(Struct, frozen=True):
    """One stay of flow at one place: a step, or a branch. Its task has the same id."""

    id: str
    place: Place
    phase: Phase
    since: int
    """Chart time of its entry; for a step, of its start once it has started."""
    entered: int
    """Steady time of its entry, or of the start of its leaving."""
    number: int
    events_before: int
    """How many events the job had held at its entry. Later ones are fresh."""
    fork: str = ""
    """The visit of the simultaneous branch that it is in."""
    leg: int = 0
    sent: int | None = None
    """Steady time at which its task, or its branch's callback, was sent."""
    started: int | None = None
    """Wall time."""
    deadline: int | None = None
    results: tuple[Result, ...] = ()
    memory: dict[int, Memory] = field(default_factory=dict)
    """The timers and edges of each of its conditions."""
    overruled: tuple[str, ...] = ()
    """Stored actions that it must not set, because an R won the tie."""
    cancelled: bool = False
    onward: Place | None = None


class Purpose(StrEnum):
    START = "start"
    REPEAT = "repeat"
    STOP = "stop"
    HOOK = "hook"


class Attempt(Struct, frozen=True):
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
    """Steady time."""
    deadline: int | None = None
    fault: Result | None = None
    """Set while it has failed, and waits for Resume to be tried again."""
    reset: bool = False
    """Whether an R has come since it started, after which nothing may start it again."""

    @property
    def unpausable(self) -> bool:
        """Whether it goes on, and its deadline is steady, while the job is interrupted."""
        return self.purpose is Purpose.STOP or self.hook not in (None, Hook.START)

    @property
    def certain(self) -> bool:
        """Whether its command is published whatever else happens."""
        return self.purpose is Purpose.STOP or self.hook in (Hook.STOP, Hook.ABORT)


class Activation(Struct, frozen=True):
    """Something that holds an action on: a visit, or else a latch."""

    action: int
    visit: str = ""
    until: int | None = None
    """Steady, since a limit runs on while the job is interrupted."""

    @classmethod
    def latch(cls, action: int, until: int | None) -> "Activation":
        """The activation of a stored action, which belongs to no visit."""
        return cls(action, until=until)

    @property
    def is_latch(self) -> bool:
        return not self.visit


class Delay(Struct, frozen=True):
    """An action that is going to go on, at a chart time."""

    action: int
    visit: str
    at: int


class Output(Struct, frozen=True):
    """An action that is on, with all that it takes to switch it off."""

    action: int
    cause: str
    """The id of its latest start."""
    visit: str
    """The visit that held it on last, which therefore waits for its stop command."""
    parameters: dict[str, Any]
    stop_type: str = ""
    reset_type: str = ""
    flag: bool = False
    repeat_at: int | None = None


class Stage(StrEnum):
    NEW = "new"
    STARTING = "starting"
    RUNNING = "running"
    ENDING = "ending"
    OVER = "over"


class Caller(Struct, frozen=True):
    """The action that runs a sub-recipe. The sub-recipe's scope has the id of that attempt."""

    scope: str
    action: int
    visit: str


class Scope(Struct):
    id: str
    master: str
    caller: Caller | None = None
    label: str = ""
    """What is put before its steps' names: empty, or such as `dose/`."""
    stage: Stage = Stage.NEW
    must_end: bool = False
    paused: bool = False
    """Whether `on_pause` has run more lately than `on_resume`."""
    variables: dict[str, Variable] = field(default_factory=dict)
    results: dict[str, Result] = field(default_factory=dict)
    times: dict[str, int] = field(default_factory=dict)
    """How long the last visit of a step took."""
    visits: dict[str, Visit] = field(default_factory=dict)
    attempts: dict[str, Attempt] = field(default_factory=dict)
    outputs: dict[str, Output] = field(default_factory=dict, name="switches")
    activations: tuple[Activation, ...] = field(default=(), name="holds")
    delays: tuple[Delay, ...] = ()

    @property
    def sub_recipe_id(self) -> str:
        """How a note names it, as labels may recur: by its id, or not at all for the job's own."""
        return self.id if self.caller else ""

    def draft(self) -> "Scope":
        return replace(
            self,
            variables=dict(self.variables),
            results=dict(self.results),
            times=dict(self.times),
            visits=dict(self.visits),
            attempts=dict(self.attempts),
            outputs=dict(self.outputs),
        )

    def revise(self, visit_id: str, **changes: Any) -> Visit:
        """Change a visit, and give it back as it now is."""
        self.visits[visit_id] = replace(self.visits[visit_id], **changes)
        return self.visits[visit_id]
