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


class Variable(Struct, frozen=True, omit_defaults=True):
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
    """The actions of an active step that have yet to start, because stops are unanswered."""
    finished: bool = False
    """Whether it has ended its leg, and stays active because the legs are left together."""
    forced: int | None = None
    """The position of the exit that an operator has told it to take."""

    @property
    def has_started(self) -> bool:
        """Whether its time is running: a worker has begun it, and none of its actions must wait."""
        return self.phase is not Phase.ENTERED and not self.unstarted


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
    """Its stop command was sent for a pause."""
    PAUSED = "paused"
    """Its `pause_type` was sent."""
    LOST = "lost"
    """The equipment switched it off, or failed to switch it on again."""


class Output(Struct, frozen=True, omit_defaults=True):
    """One thing that is on, with all that it takes to switch it off, and on again."""

    action: int
    """The action that started it last."""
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

    @property
    def has_stop(self) -> bool:
        return bool(self.stop_type or self.stop_handler or self.reset_type)

    @property
    def latest_parameters(self) -> dict[str, Any]:
        return self.parameters if self.repeated is None else self.repeated


class Stage(StrEnum):
    """How far a chart has come.

    `on_start` runs while it is STARTING, and `on_stop` while ENDING.
    """

    NEW = "new"
    STARTING = "starting"
    RUNNING = "running"
    ENDING = "ending"
    OVER = "over"


class Caller(Struct, frozen=True, omit_defaults=True):
    """The action that runs a sub-recipe. The sub-recipe's scope has the id of that attempt."""

    scope: str
    action: int
    visit: str
    output: str = ""
    parameters: dict[str, Any] = field(default_factory=dict)
    retries: int = 0
    awaited: bool = False
    """Whether no step of the calling chart may start an action until the sub-recipe has ended."""


class Scope(Struct, omit_defaults=True):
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
    """What is on, in the order in which it went on. `graph.rules.matching` makes the keys."""
    activations: tuple[Activation, ...] = field(default=(), name="holds")
    delays: tuple[Delay, ...] = ()
    since: int = 0
    """The chart time at which its first step was entered."""
    selections: dict[str, int] = field(default_factory=dict)
    """The chart time at which flow last entered each selection that an expression reads."""
    tripped: tuple[int, ...] = ()
    """The guards that are tripped, by their index in the recipe."""
    guard_memory: dict[int, Memory] = field(default_factory=dict)
    """The timers and edges of the guards that are being watched."""
    skipped_on_resume: tuple[int, ...] = ()
    """The actions of `on_resume` that an operator has skipped, until the chart runs again."""
    fault: str = ""
    """Why this sub-recipe was aborted, if the job goes on without it."""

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

    def restart_time(self, visit_id: str, now: int) -> None:
        """Have the `.T` and the timeout of a step count from this chart time, if it is active."""
        visit = self.visits.get(visit_id)
        if visit and visit.since != now:
            deadline = None if visit.deadline is None else visit.deadline + now - visit.since
            self.revise(visit_id, since=now, deadline=deadline)
