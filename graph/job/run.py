"""The record of one job: all that is needed to go on after any crash, and nothing of its past.

History leaves as effects, so the record keeps its size however long a chart loops. These classes
are the stored format: a field may be added with a default, but never renamed. Times are in
milliseconds, on the clock that their docstring names: wall, steady, or the chart's, which stands
still while the job is interrupted.
"""

from typing import Any

from msgspec import Struct, field

from graph.chart.chart import Chart
from graph.copying import replace
from graph.job.lifecycle import QUEUED, UNDER_WAY, Outcome, State
from graph.job.scope import Phase, Purpose, Scope


class Master(Struct, frozen=True):
    """A Work Master as it was when the job was accepted."""

    chart: Chart
    parameters: dict[str, Any] = field(default_factory=dict)


class Order(Struct, frozen=True):
    """What the core needs of an accepted job order."""

    job_id: str
    work_master: str
    masters: dict[str, Master]
    """The Work Master that runs, and all its sub-recipes, by id."""
    parameters: dict[str, Any] = field(default_factory=dict)
    start_time: int | None = None
    priority: int = 0
    trace: dict[str, str] = field(default_factory=dict)
    """CloudEvent attributes that are carried to all that the job causes."""

    @property
    def master(self) -> Master:
        """The job's own."""
        return self.masters[self.work_master]


class EarlyEvent(Struct, frozen=True):
    """An event that came before any action waited for it."""

    number: int
    type: str
    data: Any
    error: str
    size: int
    expires: int | None
    """Steady. None for an event that named this job."""


class Agenda(Struct, frozen=True):
    """What the job needs of the world next. Times are steady."""

    timer: int | None = None
    """When a `Tick` is due."""
    timeout: int | None = None
    """When a `Silence` is due."""
    owed: int | None = None
    """When the oldest task that has not yet run was sent."""
    waits: dict[str, int] = field(default_factory=dict)
    """For each event type it would take, the rank of its claim: the lowest at a station wins."""


class Run(Struct):
    id: str
    station: str
    order: Order
    serial: int = 0
    """Its place among the jobs that its station has stored."""
    run_always: bool = field(default=False, name="resident")
    """The instance of a run-always Work Master: it takes no place, and the MES does not see it."""
    state: State = State.NEW
    outcome: Outcome | None = None
    reason: str = ""
    interruption: str = ""
    """Why it is held or suspended."""
    started: int | None = None
    ended: int | None = None
    scopes: dict[str, Scope] = field(default_factory=dict)
    """The job's own chart first, then each sub-recipe that runs."""
    signals: dict[str, Any] = field(default_factory=dict)
    actuals: dict[str, list[Any]] = field(default_factory=dict)
    early_events: tuple[EarlyEvent, ...] = field(default=(), name="held")
    origin: int = 0
    """The steady time at which the chart's clock would have read zero, had it never stood."""
    frozen_at: int | None = None
    """The chart time at which its clock stands."""
    extended_until: int = field(default=0, name="excused_until")
    """The steady time up to which timeouts have been extended for an outage of ours."""
    entries: int = 0
    steps_recorded: int = 0
    early_event_count: int = field(default=0, name="events_held")
    interruptions: int = 0
    notes: int = 0
    breakpoints: tuple[str, ...] = ()
    stepping: bool = False
    begin_at: str = ""
    agenda: Agenda = Agenda()

    def draft(self) -> "Run":
        """A copy that can be changed without changing this one."""
        return replace(self, scopes={key: scope.draft() for key, scope in self.scopes.items()})

    def chart(self, scope: Scope) -> Chart:
        return self.order.masters[scope.master].chart

    def phase_of(self, visit_id: str) -> Phase | None:
        for scope in self.scopes.values():
            if visit := scope.visits.get(visit_id):
                return visit.phase
        return None

    @property
    def root(self) -> Scope | None:
        return next(iter(self.scopes.values()), None)

    @property
    def variables(self) -> dict[str, Any]:
        return {v.name: v.value for v in self.root.variables.values()} if self.root else {}

    @property
    def open(self) -> bool:
        """Whether it has been stored, and has not yet ended."""
        return self.state in QUEUED or self.state in UNDER_WAY

    @property
    def occupying(self) -> bool:
        """Whether it has the equipment: from its start until its stop commands are answered."""
        return self.state in UNDER_WAY or any(
            attempt.purpose is Purpose.STOP
            for scope in self.scopes.values()
            for attempt in scope.attempts.values()
        )

    @property
    def forgettable(self) -> bool:
        return self.state is State.GONE and not any(s.attempts for s in self.scopes.values())
