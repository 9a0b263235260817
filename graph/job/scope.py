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
    """How many bytes it counts towards the limit on a job's variables."""
    origin: str = ""
    """The key of the action whose reply or event set it."""
    earlier: Any = None
    """For a parameter that a reply or an event set, the value that it goes back to."""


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


class Purpose(StrEnum):
    """Why an attempt was made."""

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
    """The steady time at which it was launched."""
    deadline: int | None = None
    """When it times out: a steady time if it is `unpausable`, and else a chart time."""
    fault: Result | None = None
    """How it failed, if it has failed and waits to be tried again at Resume."""
    reset: bool = False
    """Whether an R has come since it started, after which nothing may start it again."""

    @property
    def unpausable(self) -> bool:
        """Whether it goes on while the job is interrupted. Its deadline is then a steady time."""
        return self.purpose is Purpose.STOP or self.hook not in (None, Hook.START)

    @property
    def certain(self) -> bool:
        """Whether its command is published whatever else happens."""
        return self.purpose is Purpose.STOP or self.hook in (Hook.STOP, Hook.ABORT)


class Activation(Struct, frozen=True):
    """One reason for an action to be on: the visit of an active step, or a latch."""

    action: int
    visit: str = ""
    """The visit that keeps the action on. A latch has none: see `is_latch`."""
    until: int | None = None
    """When the limit of an L or SL runs out. It is a steady time, so it runs on in a pause."""

    @classmethod
    def latch(cls, action: int, until: int | None) -> "Activation":
        """The activation of a stored action, which belongs to no visit."""
        return cls(action, until=until)

    @property
    def is_latch(self) -> bool:
        return not self.visit


class Delay(Struct, frozen=True):
    """A delayed action that will go on at the chart time `at`."""

    action: int
    visit: str
    at: int


class Output(Struct, frozen=True):
    """An action that is on, with all that it takes to switch it off."""

    action: int
    cause: str
    """The id of its latest start."""
    visit: str
    """The last visit that kept it on. That visit waits for the stop command to be answered."""
    parameters: dict[str, Any]
    stop_type: str = ""
    reset_type: str = ""
    """The command that an R gave for stopping it. It is used if there is no `stop_type`."""
    flag: bool = False
    repeat_at: int | None = None
    """The chart time at which an action with `every_seconds` starts again."""


class Stage(StrEnum):
    """How far a chart has come.

    `on_start` runs while it is STARTING, and `on_stop` while ENDING.
    """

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
    """One running chart, with its own variables, visits, attempts and outputs."""

    id: str
    master: str
    caller: Caller | None = None
    label: str = ""
    """What is put before its steps' names: empty, or such as `dose/`."""
    stage: Stage = Stage.NEW
    must_end: bool = False
    """Whether the chart has reached its end or was told to stop."""
    paused: bool = False
    """Whether `on_pause` has run, and `on_resume` has not run since."""
    variables: dict[str, Variable] = field(default_factory=dict)
    results: dict[str, Result] = field(default_factory=dict)
    """The last result of each action that an expression reads."""
    times: dict[str, int] = field(default_factory=dict)
    """How long the last visit took, for each step or branch that an expression reads."""
    visits: dict[str, Visit] = field(default_factory=dict)
    attempts: dict[str, Attempt] = field(default_factory=dict)
    outputs: dict[str, Output] = field(default_factory=dict, name="switches")
    """What is on, by the key of its action, in the order in which it went on."""
    activations: tuple[Activation, ...] = field(default=(), name="holds")
    delays: tuple[Delay, ...] = ()

    @property
    def sub_recipe_id(self) -> str:
        """The id by which notes name this chart. It is empty for the job's own chart."""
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
