"""One job as it stands."""

from dataclasses import dataclass
from typing import Any

from graph import status
from graph.chart.routes import Kind
from graph.job.formula import formula_version
from graph.job.lifecycle import QUEUED, Outcome, State, describe
from graph.job.notes import HeldByEquipment, StateReached
from graph.job.run import Run
from graph.job.scope import Scope, Stage
from graph.job.visit import Phase, Visit
from graph.names import fold
from graph.rules.context import Context
from graph.station.station import Station
from stepchord.operating.acts import allowed
from stepchord.operating.advancing import Advanceable, advanceable
from stepchord.operating.health import Health, health_of
from stepchord.operating.latches import left_out
from stepchord.operating.live_values import LiveValue, live_values
from stepchord.operating.products import lot_of, products
from stepchord.operating.values import Value, current_values, described, key_parameter, of_scope
from stepchord.operating.waiting import HeldAction, Prompt, Waiting, held_actions, prompts, waiting
from store.monitoring import overview, presence, recent_notes
from store.redis.database import Database
from store.redis.transaction import Transaction
from store.stations.record import load_station
from store.stations.shared_equipment import StoredRegister


@dataclass(frozen=True, slots=True)
class ActiveStep:
    """A place that flow is at: a step, or else a branch."""

    name: str
    kind: Kind
    phase: Phase
    seconds: float
    """How long it has been active, without the time for which the job was interrupted."""
    visit: str
    description: str = ""


@dataclass(frozen=True, slots=True)
class ScopeView:
    """A running chart: the job's own, or a sub-recipe's."""

    id: str
    """The id of the scope. It is empty for a job that has not started."""
    label: str
    """What is put before its steps' names: empty, or such as `dose/`."""
    work_master: str
    digest: str
    stage: Stage
    steps: tuple[ActiveStep, ...]
    actions_on: tuple[str, ...]
    """The actions that are on, without those that are off until Resume."""
    variables: tuple[Value, ...]
    parent: str = ""
    parent_step: str = ""
    action_states: tuple[tuple[int, str], ...] = ()
    """The index of each action that keeps an output, and the state of that output."""


@dataclass(frozen=True, slots=True)
class GuardView:
    name: str
    """Its name, after the label of its sub-recipe."""
    message: str
    """Its message with the present values."""


@dataclass(frozen=True, slots=True)
class OutputView:
    """An output that has a stop command, as in `graph.status.OutputOn`."""

    name: str
    parameters: dict[str, Any]
    state: str


@dataclass(frozen=True, slots=True)
class JobView:
    at: int
    station: str
    job_id: str
    run_id: str
    work_master: str
    resident: bool
    """Whether it is an instance of a run-always Work Master."""
    state: State
    state_text: str
    outcome: Outcome | None
    reason: str
    interruption: str
    start_time: int | None
    started: int | None
    ended: int | None
    key_parameter: Value | None
    scopes: tuple[ScopeView, ...]
    """The charts that are running. The job's own is always there, and comes first."""
    work_masters: dict[str, str]
    """The digest of the job's recipe and of each sub-recipe, running or not, by its id."""
    waits: tuple[Waiting, ...]
    prompts: tuple[Prompt, ...]
    held: tuple[HeldAction, ...]
    breakpoints: tuple[str, ...]
    begin_at: str
    allowed: tuple[str, ...]
    """The verbs that `act` takes now."""
    halted: str
    """Why its station starts no further job."""
    health: Health
    notes: int
    """How many notes its journal has had. The timeline changes only when this does."""
    version: str
    """The version of its formula, which covers its recipes and its Work Masters' values."""
    guards: tuple[GuardView, ...]
    """The guards that are tripped. While there is one, the job cannot be resumed or advanced."""
    equipment_hold: HeldByEquipment | None
    """What the equipment said, if it has held the job since that last ran."""
    outputs: tuple[OutputView, ...]
    advanceable: tuple[Advanceable, ...]
    warnings: tuple[str, ...]
    """Until it starts, a sentence for each latch that `begin_at` leaves out."""
    resources: tuple[str, ...]
    """The shared equipment that it owns."""
    product: str
    """The Description of its Work Master."""
    lot: Any
    live_values: tuple[LiveValue, ...]


def job_view(db: Database, run_id: str, archived: Run | None = None) -> JobView | None:
    """`archived` is the run to show if Redis no longer has it."""
    now, runs = overview.read_runs(db, [run_id])
    if (run := runs.get(run_id, archived)) is None:
        return None
    station = load_station(Transaction(db), run.station) or Station(run.station)
    health = health_of(run.station, presence.alive(db.redis))
    context, chart = Context(run, now), run.order.master.chart
    waits = waiting(run, station, health, now, StoredRegister(Transaction(db)))
    return JobView(
        at=now.wall,
        station=run.station,
        job_id=run.order.job_id,
        run_id=run.id,
        work_master=run.order.work_master,
        resident=run.run_always,
        state=run.state,
        state_text=state_text(run),
        outcome=run.outcome,
        reason=run.reason,
        interruption=run.interruption,
        start_time=run.order.start_time if run.order.work_master else None,
        started=run.started,
        ended=run.ended,
        key_parameter=key_parameter(run),
        scopes=tuple(_scope(context, scope) for scope in run.scopes.values()) or (_unstarted(run),),
        work_masters={name: master.chart.digest for name, master in run.order.masters.items()},
        waits=tuple(waits),
        prompts=prompts(run),
        held=held_actions(run),
        breakpoints=run.breakpoints,
        begin_at=run.begin_at,
        allowed=allowed(run),
        halted=station.halted,
        health=health,
        notes=run.notes,
        version=formula_version(run.order.work_master, run.order.masters),
        guards=tuple(GuardView(*each) for each in status.tripped_guards(run, now)),
        equipment_hold=_equipment_hold(db, run),
        outputs=tuple(OutputView(*each) for each in status.outputs_on(run)),
        advanceable=advanceable(run),
        warnings=tuple(left_out(chart, run.begin_at)) if run.state in QUEUED else (),
        resources=run.resources,
        product=products(db, [run])[run.id],
        lot=lot_of(run),
        live_values=live_values(context, waits),
    )


def state_text(run: Run) -> str:
    if run.state is State.GONE:
        return "Cancelled" if run.ended is None else "Cleared"
    return describe(run.state)


def _equipment_hold(db: Database, run: Run) -> HeldByEquipment | None:
    if run.state is State.HELD:
        for note in recent_notes.backwards(db, run, HeldByEquipment, StateReached):
            if isinstance(note, HeldByEquipment):
                return note
            if isinstance(note, StateReached) and note.state is State.RUNNING:
                break
    return None


def _scope(context: Context, scope: Scope) -> ScopeView:
    run, caller = context.run, scope.caller
    chart = run.chart(scope)

    def active(visit: Visit) -> ActiveStep:
        place, seconds = visit.place, (context.chart_time - visit.since) / 1000
        description = chart.steps[fold(place.name)].description if place.kind is Kind.STEP else ""
        return ActiveStep(place.name, place.kind, visit.phase, seconds, visit.id, description)

    wanted = (each for each in scope.outputs.values() if not each.off)
    on = (each for each in wanted if each.resources or each.action not in chart.acquires)
    return ScopeView(
        id=scope.id,
        label=scope.label,
        work_master=scope.master,
        digest=chart.digest,
        stage=scope.stage,
        steps=tuple(map(active, scope.visits.values())),
        actions_on=tuple(chart.actions[each.action].name for each in on),
        variables=of_scope(context, scope),
        parent=caller.scope if caller else "",
        parent_step=context.action(run.scopes[caller.scope], caller.action).step if caller else "",
        action_states=tuple(status.actions_with_outputs(context, scope)),
    )


def _unstarted(run: Run) -> ScopeView:
    name, chart = run.order.work_master, run.order.master.chart
    variables = described(chart, current_values(run))
    return ScopeView("", "", name, chart.digest, Stage.NEW, (), (), variables)
