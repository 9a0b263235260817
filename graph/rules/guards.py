"""Guards: conditions that must stay true, and that hold, stop or abort the job when they do not.

They are read at the start of each pass over the rules, and again before a transition fires or an
action starts, since an earlier action of the same pass may have changed a variable.
"""

from collections.abc import Iterator
from typing import NamedTuple

from graph.chart.recipe import Guard, Trip
from graph.clock import milliseconds
from graph.expressions import EvaluationError, Memory
from graph.job import notes
from graph.job.lifecycle import Happening, Outcome, wrong_state
from graph.job.scope import Scope, Stage
from graph.job.visit import Phase
from graph.names import fold, quote
from graph.rules import conditions, preparing, signals
from graph.rules.context import Context, Fatal, Unworkable
from graph.rules.lookup import keep_reading


class _Reading(NamedTuple):
    fault: str
    """What is wrong, or empty text if the condition is true."""
    memory: Memory = ()
    unworkable: bool = False


def allow(context: Context) -> bool:
    """Read every guard of the job, act on those that trip, and say whether the charts may move."""
    run = context.run
    for scope in run.scopes.values():
        for index, guard in enumerate(run.chart(scope).recipe.guards):
            _watch(context, scope, index, guard)
    root = run.root
    return not context.frozen and not (root and root.must_end)


def tripped(context: Context) -> Iterator[tuple[Scope, Guard, str]]:
    """Each guard that is tripped, and its message with the present values."""
    for scope in context.run.scopes.values():
        for index in scope.tripped:
            guard = context.run.chart(scope).recipe.guards[index]
            yield scope, guard, _message(context, scope, guard, _read(context, scope, index).fault)


def require_clear(context: Context) -> None:
    """Refuse a verb that would move the job, if a guard is tripped."""
    faults = [
        f"guard {quote(scope.label + guard.name)} is tripped: {message}"
        for scope, guard, message in tripped(context)
    ]
    if faults:
        raise wrong_state("; ".join(faults))


def _watch(context: Context, scope: Scope, index: int, guard: Guard) -> None:
    watched = _is_watched(context, scope, guard)
    fault, memory, unworkable = _read(context, scope, index) if watched else _Reading("")
    if memory != scope.guard_memory.get(index, ()):
        kept = {**scope.guard_memory, index: memory}
        scope.guard_memory = {slot: each for slot, each in kept.items() if each}
    if fault and index not in scope.tripped:
        scope.tripped += (index,)
        _trip(context, scope, guard, _message(context, scope, guard, fault), unworkable)
    elif not fault and index in scope.tripped:
        scope.tripped = tuple(each for each in scope.tripped if each != index)
        if not scope.must_end:
            context.note(notes.GuardCleared(scope.label + guard.name))


def _trip(context: Context, scope: Scope, guard: Guard, message: str, unworkable: bool) -> None:
    run = context.run
    context.note(notes.GuardTripped(scope.label + guard.name, guard.on_trip, message))
    if guard.on_trip is Trip.ABORT:
        raise (Unworkable if unworkable else Fatal)(Outcome.ABORTED, message)
    if guard.on_trip is Trip.HOLD:
        context.interrupt(Happening.HOLD, message, by_guard=True)
    elif run.root and not run.root.must_end:
        run.outcome, run.reason, run.root.must_end = Outcome.STOPPED, message, True


def _read(context: Context, scope: Scope, index: int) -> _Reading:
    chart = context.run.chart(scope)
    text, memory = chart.recipe.guards[index].condition, scope.guard_memory.get(index, ())
    try:
        found = keep_reading(context, scope, text, memory)
        truth = found.truth
    except EvaluationError as error:
        return _Reading(f"{quote(text)} cannot be worked out: {error}", unworkable=True)
    if truth:
        return _Reading("", found.memory)
    values = (f"{n} = {'?' if v is None else preparing.show(v)}" for n, v in found.read.items())
    fault = f"{quote(text)} is {'unknown' if truth is None else 'false'}"
    return _Reading(f"{fault} ({', '.join(values)})" if found.read else fault, found.memory)


def _message(context: Context, scope: Scope, guard: Guard, fault: str) -> str:
    """The author's message speaks of a value that is wrong, so a dead sensor is named as well."""
    message = f"{fault}, but guard {quote(scope.label + guard.name)} needs it to be true"
    message = preparing.fill_in(context, scope, guard.message) if guard.message else message
    unknown = signals.unknown_in(context, scope, guard.condition)
    return f"{message} ({'; '.join(unknown)})" if unknown else message


def _is_watched(context: Context, scope: Scope, guard: Guard) -> bool:
    if scope.stage is not Stage.RUNNING or scope.must_end:
        return False
    starts = list(_starts(context, scope, guard)) if guard.steps else [scope.since]
    if not guard.grace_seconds:
        return bool(starts)
    first = min((each for each in starts if each is not None), default=None)
    if first is None or context.frozen:
        return False
    start = max(first + context.run.origin, context.run.resumed)
    return context.due(start + milliseconds(guard.grace_seconds))


def _starts(context: Context, scope: Scope, guard: Guard) -> Iterator[int | None]:
    """For each stay of flow in a guard's steps, the chart time of its start, or None before that.

    A step that is being left counts only if flow goes on to another of the guard's steps.
    """
    routes, names = context.run.chart(scope).routes, set(map(fold, guard.steps))

    def is_guarded(name: str) -> bool:
        return not names.isdisjoint(routes.names_around(name))

    for visit in scope.visits.values():
        if is_guarded(visit.place.name) and (
            visit.phase is not Phase.LEAVING
            or any(map(is_guarded, conditions.steps_ahead(context, scope, visit.onward)))
        ):
            yield visit.since if visit.has_started else None
    for child, caller in context.children(scope):
        step = context.action(scope, caller.action).step
        if step and is_guarded(step) and not child.must_end:
            yield child.since if child.stage is Stage.RUNNING else None
