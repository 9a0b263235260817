"""The part of a run's record that belongs to one running chart: the job's, or a sub-recipe's."""

from enum import StrEnum
from typing import Any

from msgspec import Struct, field

from graph.copying import replace
from graph.expressions import Memory
from graph.job.attempt import Attempt, Result
from graph.job.output import Activation, Delay, Output
from graph.job.visit import Visit


class Variable(Struct, frozen=True, omit_defaults=True):
    name: str
    value: Any
    size: int
    """How many bytes it counts towards the limit on a job's variables."""
    origin: str = ""
    """The key of the action whose reply or event set it."""
    earlier: Any = None
    """For a parameter that a reply or an event set, the value that it goes back to."""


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
    last_known: dict[str, Any] = field(default_factory=dict)
    """For each signal that is unknown, the value that it had before, or None if it had none."""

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

    def add_resources(self, visit_id: str, names: tuple[str, ...]) -> None:
        """Note that a step has acquired or reset these resources, if it is still active."""
        if names and (visit := self.visits.get(visit_id)):
            self.revise(visit_id, resources=(*visit.resources, *names))

    def restart_time(self, visit_id: str, now: int) -> None:
        """Have the `.T` and the timeout of a step count from this chart time, if it is active."""
        visit = self.visits.get(visit_id)
        if visit and visit.since != now:
            deadline = None if visit.deadline is None else visit.deadline + now - visit.since
            self.revise(visit_id, since=now, deadline=deadline)
