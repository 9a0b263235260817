"""Why a job is not moving, in words for people. Nothing here changes a job."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple

import msgspec

from graph.chart.recipe import Interaction
from graph.clock import Now
from graph.expressions import EvaluationError, Memory, evaluate
from graph.job.attempt import Attempt, Purpose
from graph.job.lifecycle import INTERRUPTED
from graph.job.output import Off
from graph.job.run import Run
from graph.job.scope import Scope
from graph.job.visit import Phase, Visit
from graph.names import clip, quote
from graph.rules import acquiring, attempts, flow, guards, preparing, signals
from graph.rules.context import Context
from graph.rules.lookup import reader

_SHOWN_CHARACTERS = 80


class Awaited(StrEnum):
    WORKER = "worker"
    REPLY = "reply"
    EVENT = "event"
    HANDLER = "handler"
    ANSWER = "answer"
    SUB_RECIPE = "sub_recipe"
    CONDITION = "condition"
    RESUME = "resume"
    STOPS = "stops"
    JOIN = "join"
    RESOURCE = "resource"


@dataclass(frozen=True, slots=True)
class Wait:
    """One thing that a job is waiting for."""

    awaited: Awaited
    text: str
    """The whole wait as a sentence."""
    scope: str
    step: str = ""
    """The step's name without its sub-recipe's label. It is empty for a hook."""
    attempt: Attempt | None = None
    seconds_left: float | None = None
    """The time until it times out.

    It is below zero when the deadline has passed, but the equipment bridge has not yet confirmed
    that no reply is waiting in the broker.
    """
    transition: int | None = None
    values: dict[str, Any] = field(default_factory=dict)
    """The value of each name that a condition reads. None means unknown."""
    condition: str = ""
    memory: Memory = ()
    """What the condition's timers and edges remember."""
    target: str = ""
    """Where the condition leads, without its sub-recipe's label. It is empty for the end."""


class TrippedGuard(NamedTuple):
    name: str
    message: str


class OutputOn(NamedTuple):
    name: str
    """Its action's name, after the label of its sub-recipe."""
    parameters: dict[str, Any]
    state: str
    """`on`, `stopping`, or one of the two that last until Resume: `paused` and `off`."""


_OUTPUT_STATES = {None: "on", Off.PAUSED: "paused", Off.STOPPED: "off", Off.LOST: "off"}

_AWAITS = {
    Interaction.PUSH_COMMAND: (Awaited.REPLY, "a reply"),
    Interaction.PULL_EVENT: (Awaited.EVENT, "an event of type {type}"),
    Interaction.CALL: (Awaited.HANDLER, "handler {handler}"),
    Interaction.PROMPT: (Awaited.ANSWER, "an operator to answer {message}"),
    Interaction.RECIPE: (Awaited.SUB_RECIPE, "sub-recipe {work_master}"),
    Interaction.ACQUIRE: (Awaited.RESOURCE, "{resource}"),
}


def waits(run: Run, now: Now) -> list[Wait]:
    """Everything that a job waits for: first its attempts, then its steps and branches."""
    context = Context(run, now)
    found = [_of_attempt(context, scope, attempt) for scope, attempt in context.attempts()]
    return found + [
        wait for scope, visit in context.visits() for wait in _of_visit(context, scope, visit)
    ]


def open_prompts(run: Run) -> Iterator[tuple[Scope, Attempt]]:
    for scope in run.scopes.values():
        for attempt in scope.attempts.values() if run.chart(scope).clocked else ():
            asks = run.chart(scope).actions[attempt.action].interaction is Interaction.PROMPT
            if asks and not attempt.fault and not attempt.switches_off:
                yield scope, attempt


def held_actions(run: Run) -> Iterator[tuple[Scope, Attempt]]:
    """The attempts that have failed, and wait for an operator to retry or skip them."""
    return ((s, each) for s in run.scopes.values() for each in s.attempts.values() if each.fault)


def is_tripped(run: Run) -> bool:
    return any(scope.tripped for scope in run.scopes.values())


def tripped_guards(run: Run, now: Now) -> list[TrippedGuard]:
    found = guards.tripped(Context(run, now))
    return [TrippedGuard(scope.label + guard.name, message) for scope, guard, message in found]


def outputs_on(run: Run) -> Iterator[OutputOn]:
    """What the job has commanded on and has a stop command for, until that stop is answered."""
    for scope in run.scopes.values():
        actions = run.chart(scope).actions
        stopping = {a.output or a.id: a for a in scope.attempts.values() if a.switches_off}
        for key, output in scope.outputs.items():
            if output.has_stop and key not in stopping:
                name = scope.label + actions[output.action].name
                yield OutputOn(name, output.latest_parameters, _OUTPUT_STATES[output.off])
        for stop in stopping.values():
            yield OutputOn(scope.label + actions[stop.action].name, stop.parameters, "stopping")


def actions_with_outputs(context: Context, scope: Scope) -> Iterator[tuple[int, str]]:
    """The index of each action that keeps an output, with that output's state as in `OutputOn`.

    A latch counts even if nothing stops it. An output that is going off has the action that started
    it last.
    """
    stopping = {a.output: a.action for a in scope.attempts.values() if a.switches_off}
    for each in scope.activations:
        output = scope.outputs.get(key := context.output_key(scope, each))
        lasts = output and (output.has_stop or output.flag or output.resources)
        latched = each.is_latch and each.action not in context.run.chart(scope).acquires
        if output and (lasts or latched) and key not in stopping:
            yield each.action, _OUTPUT_STATES[output.off]
    kept = {context.output_key(scope, each) for each in scope.activations}.union(stopping)
    for key, output in scope.outputs.items():
        if key not in kept and (output.has_stop or output.resources):
            yield output.action, _OUTPUT_STATES[output.off]
    yield from ((action, "stopping") for action in stopping.values())


def _of_attempt(context: Context, scope: Scope, attempt: Attempt) -> Wait:
    action = context.action(scope, attempt.action)
    subject = preparing.describe(context, scope, attempt)
    if attempt.fault:
        text = f"{subject} {attempt.fault.status.replace('_', ' ')}; Resume tries it again"
        return Wait(Awaited.RESUME, text, scope.id, action.step, attempt)
    if attempt.cut_off:
        text = f"{subject} was unanswered when its output went off; Resume sends it again"
        return Wait(Awaited.RESUME, text, scope.id, action.step, attempt)
    awaited, what = _AWAITS[attempts.interaction_of(context, scope, attempt)]
    what = what.format(
        type=quote(action.cloudevent_type),
        handler=quote(attempt.handler or action.handler),
        message=quote(attempt.message or action.message),
        work_master=quote(action.work_master),
        resource=action.acquires and acquiring.claim_of(context, scope, attempt).wanted,
    )
    repeat = "a repeat of " if attempt.purpose is Purpose.REPEAT else ""
    clock = context.now.steady if attempt.unpausable else context.chart_time
    left = None if attempt.deadline is None else (attempt.deadline - clock) / 1000
    return Wait(
        awaited, f"{repeat}{subject} waits for {what}", scope.id, action.step, attempt, left
    )


def _of_visit(context: Context, scope: Scope, visit: Visit) -> Iterator[Wait]:
    name = visit.place.name
    label = quote(scope.label + name)
    resumed = f"when the job {'is' if context.run.state in INTERRUPTED else 'has fully'} resumed"
    if visit.phase is Phase.ENTERED and context.frozen:
        yield Wait(Awaited.RESUME, f"step {label} starts {resumed}", scope.id, name)
    elif visit.phase is Phase.ENTERED:
        yield Wait(Awaited.WORKER, f"step {label} waits for a worker", scope.id, name)
    elif visit.phase is Phase.JOINING:
        yield Wait(Awaited.WORKER, f"the join of {label} waits for a worker", scope.id, name)
    elif visit.forced is not None:
        yield Wait(Awaited.RESUME, f"{label} is left {resumed}", scope.id, name)
    elif any(each.visit == visit.id for each in acquiring.under_way(context, scope)):
        return
    elif visit.unstarted and context.frozen:
        text = f"the actions of step {label} start {resumed}"
        yield Wait(Awaited.RESUME, text, scope.id, name)
    elif visit.unstarted:
        text = f"the actions of step {label} wait until the stop commands are answered"
        yield Wait(Awaited.STOPS, text, scope.id, name)
    elif visit.finished and visit.phase is Phase.ACTIVE:
        yield Wait(Awaited.JOIN, f"{label} stays active until its branch is left", scope.id, name)
    elif visit.phase is Phase.ACTIVE and not flow.is_busy(context, scope, visit):
        left = None if visit.deadline is None else (visit.deadline - context.chart_time) / 1000
        for slot, way in enumerate(context.run.chart(scope).routes.exits[visit.place]):
            verdict, values = _read(context, scope, visit, slot, way.condition)
            target = quote(scope.label + way.target.name) if way.target else "the end"
            read = ", ".join(f"{path} = {_show(value)}" for path, value in values.items())
            text = f"{label} goes to {target} when {quote(way.condition)}, which is {verdict}"
            text += f" ({read})" if read else ""
            text = "; ".join((text, *signals.unknown_in(context, scope, way.condition)))
            yield Wait(
                *(Awaited.CONDITION, text, scope.id, name, None, left, way.transition, values),
                condition=way.condition,
                memory=visit.memory.get(slot, ()),
                target=way.target.name if way.target else "",
            )


def _read(
    context: Context, scope: Scope, visit: Visit, slot: int, text: str
) -> tuple[str, dict[str, Any]]:
    expression = context.run.chart(scope).expression(text)
    lookup = reader(context, scope)
    try:
        evaluation = evaluate(expression, lookup, context.chart_time, visit.memory.get(slot, ()))
        return _show(evaluation.truth), evaluation.read
    except EvaluationError as error:
        return f"in error: {error}", {}


def _show(value: Any) -> str:
    text = "unknown" if value is None else msgspec.json.encode(value).decode()
    return clip(text, _SHOWN_CHARACTERS)
