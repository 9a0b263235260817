"""The record of one job: all that is needed to go on after any crash, and nothing of its past.

History leaves as effects, so the record keeps its size however long a chart loops. These classes
are the stored format: a field may be added with a default, but the name under which it is stored
never changes.

Times are in milliseconds, on one of three clocks: the wall clock, the steady clock, or the chart's
clock, which stands still while the job is interrupted.
"""

from typing import Any

from msgspec import Struct, field

from graph.chart.chart import Chart
from graph.copying import replace
from graph.job.claim import Claim
from graph.job.lifecycle import QUEUED, UNDER_WAY, Outcome, State
from graph.job.material import Material
from graph.job.scope import Scope
from graph.job.senders import Asker, Cause
from graph.job.visit import Phase


class Master(Struct, frozen=True):
    """A Work Master as it was when the job was accepted."""

    chart: Chart
    parameters: dict[str, Any] = field(default_factory=dict)


class Order(Struct, frozen=True):
    """What the core needs of an accepted job order."""

    job_id: str
    work_master: str
    """It is empty while the order waits for an Update to name one."""
    masters: dict[str, Master]
    """The Work Master that runs, and all its sub-recipes, by id."""
    parameters: dict[str, Any] = field(default_factory=dict)
    start_time: int | None = None
    priority: int = 0
    trace: dict[str, str] = field(default_factory=dict)
    """CloudEvent attributes that are carried to all that the job causes."""

    @property
    def master(self) -> Master:
        """The Work Master that the job itself runs."""
        return self.masters[self.work_master]


class EarlyEvent(Struct, frozen=True):
    """An event that came before any action waited for it."""

    number: int
    type: str
    data: Any
    error: str
    size: int
    expires: int | None
    """The steady time at which it is dropped. An event that named this job never is."""
    in_pause: bool = False
    """Whether it came while the chart's clock stood still."""
    asker: Asker | None = None


class Agenda(Struct, frozen=True):
    """What the job needs next from the sweeper and from the equipment bridge. Times are steady."""

    timer: int | None = None
    """When a `Tick` is due."""
    timeout: int | None = None
    """When a `Silence` is due."""
    owed: int | None = None
    """When the oldest task that has not yet run was sent."""
    waits: dict[str, int] = field(default_factory=dict)
    """The rank of the job's claim on each event type that it would take.

    Among the jobs of a station, the lowest rank gets an event that names no job.
    """
    in_doubt: bool = False
    """Whether a time is up, but does not count until the station's doubt has ended."""
    claims: tuple[Claim, ...] = ()
    """The shared equipment that the job waits for."""


class Run(Struct):
    """One execution of a job order.

    A job id can be used again after a Clear, but a run's id cannot.
    """

    id: str
    station: str
    order: Order
    serial: int = 0
    """1 for the first job that its station stored, 2 for the second, and so on."""
    run_always: bool = field(default=False, name="resident")
    """Whether it is an instance of a run-always Work Master.

    Such a run does not count against the station's limits, and the MES does not see it.
    """
    state: State = State.NEW
    outcome: Outcome | None = None
    reason: str = ""
    interruption: str = ""
    """Why the job is held or suspended."""
    started: int | None = None
    ended: int | None = None
    scopes: dict[str, Scope] = field(default_factory=dict)
    """The job's own chart first, then each sub-recipe that runs."""
    signals: dict[str, Any] = field(default_factory=dict)
    """The last reading of each signal, as it was sent."""
    actuals: dict[str, list[Any]] = field(default_factory=dict)
    early_events: tuple[EarlyEvent, ...] = field(default=(), name="held")
    origin: int = 0
    """The steady time minus the chart time, for as long as the chart's clock runs."""
    frozen_at: int | None = None
    """The chart time at which the chart's clock has stopped, or None while it runs."""
    extended_until: int = field(default=0, name="excused_until")
    """The steady time up to which timeouts have been extended for an outage of ours."""
    entries: int = 0
    """How many visits there have been. This and the next four count from the job's start."""
    steps_recorded: int = 0
    early_event_count: int = field(default=0, name="events_held")
    interruptions: int = 0
    notes: int = 0
    breakpoints: tuple[str, ...] = ()
    stepping: bool = False
    """Whether the job is to suspend itself before the next step, after a single step."""
    begin_at: str = ""
    agenda: Agenda = Agenda()
    resumed: int = 0
    """The steady time at which the chart's clock last started after a pause."""
    interrupted_by_guard: bool = False
    """Whether `interruption`, if there is one, is the message of a guard as it tripped."""
    read_at: dict[str, int] = field(default_factory=dict)
    """The steady time of each signal's last reading, by its folded name, if that time is known."""
    unworkable: bool = False
    """Whether the job was aborted because an expression could not be worked out."""
    stop_cause: Cause | None = None
    """The Stop that was called, which takes effect only when its stop commands are answered."""
    materials: tuple[Material, ...] = ()
    """What its `material` actions have recorded, for the job response."""
    resources: tuple[str, ...] = ()
    """The shared equipment that it owns."""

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
        """Whether it uses the equipment: from its start until its stop commands are answered."""
        return self.state in UNDER_WAY or any(
            attempt.switches_off
            for scope in self.scopes.values()
            for attempt in scope.attempts.values()
        )

    @property
    def forgettable(self) -> bool:
        """Whether the job is gone and awaits no reply, so that its record may expire."""
        return self.state is State.GONE and not any(s.attempts for s in self.scopes.values())
