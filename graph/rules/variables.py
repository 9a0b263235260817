"""Setting a chart's variables: at its start, and from signals, replies, operators and itself."""

from collections.abc import Mapping
from typing import Any

import msgspec

from graph.job import notes
from graph.job.lifecycle import invalid_request
from graph.job.parameters import closed_fault, initial_values, parameter_faults, value_fault
from graph.job.scope import Result, Scope, Variable
from graph.job.values import ACTUALS, TooLarge, merged, require_room, size_of
from graph.names import fold, quote
from graph.rules.context import Context

_ACTUALS = {fold(name): name for name in ACTUALS}


def assign(context: Context, scope: Scope, values: Mapping[str, Any], origin: str = "") -> None:
    """Set all of these variables, or raise `TooLarge` and set none."""
    changed = {}
    for name, value in values.items():
        old = scope.variables.get(fold(name))
        size = size_of({name: value}) - 1  # Among others it needs a comma, but no braces.
        new = Variable(old.name if old else name, value, size, origin)
        if new != old or msgspec.json.encode(value) != msgspec.json.encode(old.value):
            changed[fold(name)] = new
    growth = sum(variable.size for variable in changed.values()) - sum(
        scope.variables[key].size for key in changed if key in scope.variables
    )
    if growth > 0:
        scopes = context.run.scopes.values()
        require_room(1 + growth + sum(v.size for each in scopes for v in each.variables.values()))
    if changed:
        scope.variables.update(changed)
        values = {variable.name: variable.value for variable in changed.values()}
        context.note(notes.VariablesSet(scope.label, values, scope.sub_recipe_id))


def set_flag(context: Context, scope: Scope, name: str, on: bool) -> None:
    """Set a flag's variable even over the size limit, since an action must be able to go off."""
    old = scope.variables.get(fold(name))
    if old is None or old.value is not on:
        scope.variables[fold(name)] = Variable(old.name if old else name, on, len(name))
        context.note(notes.VariablesSet(scope.label, {name: on}, scope.sub_recipe_id))


def absorb(context: Context, scope: Scope, key: str, data: Any) -> None:
    """Make variables of the top-level fields of an action's reply or event."""
    if not isinstance(data, dict):
        require_room(size_of(data))
        return
    assign(context, scope, data, origin=key)
    for name, value in data.items():
        if isinstance(value, list) and (kind := _ACTUALS.get(fold(name).replace("_", ""))):
            context.run.actuals = {**context.run.actuals, kind: value}


def take_returns(context: Context, scope: Scope, key: str, values: Mapping[str, Any]) -> None:
    """Make variables of what a sub-recipe returns. A parameter's limits do not bind these."""
    absorb(context, scope, key, dict(values))


def remember(context: Context, scope: Scope, result: Result) -> None:
    """Keep an action's result for expressions, if one of them reads it."""
    if fold(result.name) in context.run.chart(scope).read_names:
        scope.results[fold(result.name)] = result


def forget(context: Context, scope: Scope, key: str) -> None:
    """Unset an action's result, and the variables that it set, because the action starts again."""
    scope.results.pop(key, None)
    if stale := [v.name for v in scope.variables.values() if v.origin == key]:
        for name in stale:
            del scope.variables[fold(name)]
        context.note(notes.VariablesUnset(scope.label, tuple(stale), scope.sub_recipe_id))


def start(context: Context, scope: Scope, given: Mapping[str, Any]) -> list[str]:
    """Give a new chart its first values: its own, those that are `given`, and the job's signals.

    Returns a sentence for each reason why the chart cannot start.
    """
    master = context.run.order.masters[scope.master]
    values = initial_values(master, given)
    if scope.caller and (faults := parameter_faults(master, values)):
        return faults
    try:
        assign(context, scope, merged(values, context.run.signals))
    except TooLarge as refusal:
        return [refusal.message]
    return []


def take_signal(context: Context, values: Mapping[str, Any]) -> None:
    """Set a signal's values in every chart of the job, and keep them for those still to come."""
    run = context.run
    run.signals = merged(run.signals, values)
    require_room(size_of(run.signals))
    for scope in run.scopes.values():
        assign(context, scope, values)


def override(context: Context, scope: Scope, name: str, value: Any, by: str) -> None:
    """Set a variable for an operator, or raise a Refusal."""
    for parameter in context.run.chart(scope).recipe.parameters:
        if fold(parameter.name) != fold(name):
            continue
        if fault := closed_fault(parameter) or value_fault(parameter, value):
            raise invalid_request(f"parameter {quote(parameter.name)} {fault}")
    context.note(notes.VariableOverridden(scope.label, name, {name: value}, by))
    assign(context, scope, {name: value})
