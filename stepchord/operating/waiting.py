"""What a job waits for, and what it needs of an operator."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from graph import status
from graph.chart.recipe import PromptField
from graph.clock import Now, timestamp
from graph.job.attempt import Attempt, Result
from graph.job.lifecycle import ALLOWED, INTERRUPTED, STORED, State
from graph.job.run import Run
from graph.job.scope import Scope
from graph.names import quote
from graph.progress.gauges import Gauge
from graph.rules.context import Context
from graph.station.station import Station
from graph.status import Awaited
from stepchord.operating.directions import isolated
from stepchord.operating.health import ABSENT, Health
from stepchord.operating.needs import needed
from stepchord.operating.resources import standing
from store.stations.shared_equipment import StoredRegister

_IN_DOUBT = (
    "The equipment may have missed our heartbeat, so time alone ends no step until all its "
    "messages have been read"
)


@dataclass(frozen=True, slots=True)
class Waiting:
    awaited: str
    """One of `graph.status.Awaited`, or else start, start_time, release or station."""
    text: str
    cause: str = ""
    """If it waits because one of our processes is not running, a sentence that says which."""
    scope: str = ""
    step: str = ""
    action: str = ""
    seconds_left: float | None = None
    """The time until it times out, as in `graph.status.Wait`."""
    transition: int | None = None
    values: dict[str, Any] = field(default_factory=dict)
    """The value of each name that a condition reads. None means unknown."""
    needed: str = ""
    """The wait as an operator would say it. It is empty where `text` is plain enough."""
    gauges: tuple[Gauge, ...] = ()
    condition: str = ""
    target: str = ""
    """Where the condition leads. It is empty for the end."""


@dataclass(frozen=True, slots=True)
class Prompt:
    attempt: str
    scope: str
    step: str
    action: str
    message: str
    fields: tuple[PromptField, ...]


@dataclass(frozen=True, slots=True)
class HeldAction:
    attempt: str
    scope: str
    step: str
    action: str
    status: str
    """Either failed or timed_out."""
    reason: str = ""
    """How it failed, for as long as that is the job's latest reason to be held."""
    skippable: bool = True


def waiting(
    run: Run, station: Station, health: Health, now: Now, register: StoredRegister
) -> list[Waiting]:
    """All that a job waits for, with what is most useful to an operator first."""
    if run.state in STORED:
        return [Waiting("start", "the job is stored, and waits for Start")]
    if run.state in ALLOWED:
        return [_in_the_queue(run, station, health)]
    context, queues = Context(run, now), standing(register, run)
    found = [_explained(context, each, health, queues, register) for each in status.waits(run, now)]
    found.sort(key=lambda wait: (not wait.cause, wait.awaited == Awaited.SUB_RECIPE))
    if run.state in INTERRUPTED:
        then = " once its guards are clear" if status.is_tripped(run) else ""
        text = f"the job waits for Resume{then}: {interruption(run, now)}"
        ready = ""
        if run.interrupted_by_guard and not status.is_tripped(run):
            ready = (
                f"Ready for Resume: every guard is clear. (Earlier: {isolated(run.interruption)})"
            )
        found.insert(0, Waiting(Awaited.RESUME, text, needed=ready))
    return found


def interruption(run: Run, now: Now) -> str:
    """Why a job is interrupted, as of now.

    The reason in its record has the values of the moment at which a guard tripped.
    """
    if run.state not in INTERRUPTED:
        return run.interruption
    if status.is_tripped(run):
        return "; ".join(guard.message for guard in status.tripped_guards(run, now))
    if run.interrupted_by_guard:
        return f"every guard is clear. When one tripped: {run.interruption}"
    return run.interruption


def prompts(run: Run) -> tuple[Prompt, ...]:
    def prompt(scope: Scope, attempt: Attempt) -> Prompt:
        action = run.chart(scope).actions[attempt.action]
        return Prompt(
            *_whose(run, scope, attempt), attempt.message or action.message, action.fields
        )

    return tuple(prompt(*each) for each in status.open_prompts(run))


def held_actions(run: Run) -> tuple[HeldAction, ...]:
    def reason(scope: Scope, attempt: Attempt) -> str:
        name = run.chart(scope).actions[attempt.action].name
        return run.interruption if f"action {quote(name)} of " in run.interruption else ""

    def held(scope: Scope, attempt: Attempt, fault: Result) -> HeldAction:
        skippable = attempt.action not in run.chart(scope).acquires
        return HeldAction(
            *_whose(run, scope, attempt), fault.status, reason(scope, attempt), skippable
        )

    return tuple(held(s, each, each.fault) for s, each in status.held_actions(run) if each.fault)


def _whose(run: Run, scope: Scope, attempt: Attempt) -> tuple[str, str, str, str]:
    action = run.chart(scope).actions[attempt.action]
    return attempt.id, scope.id, scope.label + (attempt.hook or action.step), action.name


def _in_the_queue(run: Run, station: Station, health: Health) -> Waiting:
    if not run.order.work_master:
        return Waiting("start", "the job waits for an Update that names its Work Master")
    if station.halted:
        return Waiting("release", f"the station is halted until it is released: {station.halted}")
    if run.state is State.ALLOWED_WAITING:
        text = f"the job waits for its StartTime, {timestamp(run.order.start_time or 0)}"
        return Waiting("start_time", text, "" if health.sweeper else ABSENT["sweeper"])
    places = f"{station.places_taken} of {station.limits.max_running_jobs} places are taken"
    return Waiting("station", f"the job waits for its turn at the station, where {places}")


def _explained(
    context: Context,
    wait: status.Wait,
    health: Health,
    queues: Mapping[str, str],
    register: StoredRegister,
) -> Waiting:
    run, cause = context.run, ""
    if wait.awaited in (Awaited.WORKER, Awaited.HANDLER) and not health.worker:
        cause = ABSENT["worker"]
    elif wait.awaited in (Awaited.REPLY, Awaited.EVENT) and not health.equipment:
        cause = ABSENT["equipment"]
    elif _on_the_clock(run, wait) and not health.sweeper:
        cause = ABSENT["sweeper"]
    elif wait.awaited is Awaited.CONDITION and run.agenda.in_doubt:
        cause = _IN_DOUBT if health.equipment else f"{ABSENT['equipment']}. {_IN_DOUBT}"
    chart = run.chart(run.scopes[wait.scope])
    action = chart.actions[wait.attempt.action].name if wait.attempt else ""
    facts = (wait.scope, wait.step, action, wait.seconds_left, wait.transition, wait.values)
    queue = queues.get(wait.attempt.id) if wait.attempt else None
    text = f"{wait.text}: {queue}" if queue else wait.text
    words, gauges = needed(context, wait, register)
    return Waiting(wait.awaited, text, cause, *facts, words, gauges, wait.condition, wait.target)


def _on_the_clock(run: Run, wait: status.Wait) -> bool:
    timed = wait.awaited is Awaited.CONDITION and run.agenda.timer is not None
    return timed or (wait.seconds_left is not None and wait.seconds_left < 0)
