"""Reading a visit's conditions: its transitions, its cancel condition and its assertions."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from graph.chart.recipe import ALWAYS
from graph.chart.routes import Exit, Kind, Place
from graph.expressions import Evaluation, EvaluationError, evaluate
from graph.job.lifecycle import Outcome
from graph.job.scope import Scope
from graph.job.visit import Visit
from graph.names import fold, quote
from graph.rules import variables
from graph.rules.context import Context, Fatal, Unworkable
from graph.rules.lookup import keep_reading, reader

_CANCEL = -1
"""The key in `Visit.memory` for a cancel condition. An exit's key is its position."""


def first_true_exit(
    context: Context, scope: Scope, visit: Visit
) -> tuple[Exit, dict[str, Any]] | None:
    """The transition that fires, if one does, and the values that its condition read."""
    exits = context.run.chart(scope).routes.exits[visit.place]
    if context.doubted_since is not None and _waits_for_certainty(
        context, scope, visit, {slot: way.condition for slot, way in enumerate(exits)}
    ):
        return None
    for position, way in enumerate(exits):
        if way.condition == ALWAYS:
            return way, {}
        try:
            if (found := _read(context, scope, visit.id, position, way.condition)).truth:
                return way, found.read
        except EvaluationError as error:
            target = quote(scope.label + way.target.name) if way.target else "the end"
            where = f"the transition from {quote(scope.label + visit.place.name)} to {target}"
            raise _unreadable(where, way.condition, error, visit) from None
    return None


def has_true_exit(context: Context, scope: Scope, visit: Visit) -> bool:
    """Whether a transition would fire if the visit were free to be left. This uses up no edge."""
    exits = enumerate(context.run.chart(scope).routes.exits[visit.place])
    return any(_is_true(context, scope, visit, slot, way.condition) for slot, way in exits)


def must_cancel(context: Context, scope: Scope, fork: Visit) -> bool:
    text = _cancel_condition(context, scope, fork)
    in_doubt = text and context.doubted_since is not None
    if in_doubt and _waits_for_certainty(context, scope, fork, {_CANCEL: text}):
        return False
    try:
        return bool(text and _read(context, scope, fork.id, _CANCEL, text).truth)
    except EvaluationError as error:
        where = f"the cancel condition of {quote(scope.label + fork.place.name)}"
        raise _unreadable(where, text, error, fork) from None


def watch(context: Context, scope: Scope, visit: Visit) -> None:
    """Update the timers and edges in the conditions of a visit that cannot be left yet.

    So a `TON` runs, and an edge is remembered, while the step's actions are still under way.
    """
    chart = context.run.chart(scope)
    texts = dict(enumerate(way.condition for way in chart.routes.exits[visit.place]))
    texts[_CANCEL] = _cancel_condition(context, scope, visit) or ALWAYS
    for slot, text in texts.items():
        if text != ALWAYS and chart.expression(text).stateful:
            _read(context, scope, visit.id, slot, text, only_sampling=True)


def check_assertions(context: Context, scope: Scope, visit: Visit) -> None:
    chart = context.run.chart(scope)
    where = f"an assertion of step {quote(scope.label + visit.place.name)}"
    for assertion in chart.steps[fold(visit.place.name)].assertions:
        expression = chart.expression(assertion.condition)
        try:
            truth = evaluate(expression, reader(context, scope), context.chart_time).truth
        except EvaluationError as error:
            raise _unreadable(where, assertion.condition, error, visit) from None
        if assertion.flag:
            variables.set_flag(context, scope, assertion.flag, on=not truth)
        elif not truth:
            verdict = "unknown" if truth is None else "false"
            reason = f"{where} failed: {quote(assertion.condition)} is {verdict}"
            raise Fatal(Outcome.CHART_ERROR, reason, visit.id)


def steps_ahead(context: Context, scope: Scope, place: Place | None) -> Iterator[str]:
    """The steps that would be entered at once if flow arrived at this place now."""
    chart = context.run.chart(scope)
    if place is None:
        return
    if place.kind is Kind.STEP:
        yield place.name
    elif place.kind is Kind.FORK:
        for head in chart.routes.legs[place]:
            yield from steps_ahead(context, scope, head)
    else:
        lookup = reader(context, scope)
        for way in chart.routes.exits[place]:
            try:
                truth = evaluate(chart.expression(way.condition), lookup, context.chart_time).truth
            except EvaluationError:  # It is reported when flow really gets there.
                return
            if truth:
                yield from steps_ahead(context, scope, way.target)
                return


def _waits_for_certainty(
    context: Context, scope: Scope, visit: Visit, conditions: dict[int, str]
) -> bool:
    """Whether the first true condition is true only by the time that has passed in doubt.

    No later one fires in its place, so a doubt changes when a step is left, and not the way out.
    """
    earlier = Context(context.run, context.now._replace(steady=context.doubted_since or 0))
    for slot, text in conditions.items():
        if _is_true(context, scope, visit, slot, text):
            if _is_true(earlier, scope, visit, slot, text):
                return False
            watch(context, scope, visit)
            context.await_certainty()
            return True
    return False


def _is_true(context: Context, scope: Scope, visit: Visit, slot: int, text: str) -> bool:
    """Evaluate a visit's condition without keeping its memory, and so without using up an edge."""
    expression, memory = context.run.chart(scope).expression(text), visit.memory.get(slot, ())
    with suppress(EvaluationError):  # It is reported when the visit really reads it.
        return bool(evaluate(expression, reader(context, scope), context.chart_time, memory).truth)
    return False


def _read(
    context: Context,
    scope: Scope,
    visit_id: str,
    slot: int,
    text: str,
    *,
    only_sampling: bool = False,
) -> Evaluation:
    """Evaluate a visit's condition, and keep its memory."""
    memory = scope.visits[visit_id].memory
    before = memory.get(slot, ())
    found = keep_reading(context, scope, text, before, only_sampling=only_sampling)
    if found.memory != before:
        scope.revise(visit_id, memory={**memory, slot: found.memory})
    return found


def _cancel_condition(context: Context, scope: Scope, visit: Visit) -> str:
    if visit.place.kind is not Kind.FORK:
        return ""
    return context.run.chart(scope).branches[fold(visit.place.name)].cancel_condition


def _unreadable(where: str, text: str, error: EvaluationError, visit: Visit) -> Fatal:
    reason = f"{where} cannot work out {quote(text)}: {error}"
    return Unworkable(Outcome.CHART_ERROR, reason, visit.id)
