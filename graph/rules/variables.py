"""Setting a chart's variables: from replies, operators and the chart itself.

What comes from outside must pass `bounds`. The recipe's own `assign` and `returns` need not.
Whoever changes a parameter, those that are computed from it follow.
"""

from collections.abc import Mapping
from typing import Any

import msgspec

from graph.job import notes
from graph.job.attempt import Result
from graph.job.declared import declared_by
from graph.job.inputs import SetVariable
from graph.job.lifecycle import invalid_request
from graph.job.parameters import same
from graph.job.scope import Scope, Variable
from graph.job.values import ACTUALS, require_room, size_of
from graph.names import fold, quote
from graph.rules import bounds
from graph.rules.context import Context

_ACTUALS = {fold(name): name for name in ACTUALS}


def assign(context: Context, scope: Scope, values: Mapping[str, Any], origin: str = "") -> None:
    """Set all of these variables, or raise `TooLarge` and set none.

    A declared signal is left as it is, or a reply could make a dead sensor look alive.
    """
    if signals := context.declared_signals(scope):
        values = {name: value for name, value in values.items() if fold(name) not in signals}
    if changed := changes(context, scope, values, origin):
        store(context, scope, changed)


def set_flag(context: Context, scope: Scope, name: str, on: bool) -> None:
    """Set a flag's variable even over the size limit, since an action must be able to go off."""
    old = scope.variables.get(fold(name))
    if old is None or old.value is not on:
        scope.variables[fold(name)] = Variable(old.name if old else name, on, len(name))
        context.note(notes.VariablesSet(scope.label, {name: on}, scope.sub_recipe_id))


def absorb(context: Context, scope: Scope, key: str, data: Any) -> None:
    """Make variables of the top-level fields of an action's reply, event or answer."""
    if not isinstance(data, dict):
        require_room(size_of(data))
        return
    take_returns(context, scope, key, bounds.allowed(context, scope, data, action=key))


def take_returns(context: Context, scope: Scope, key: str, values: Mapping[str, Any]) -> None:
    """Make variables of what a sub-recipe returns. A parameter's limits do not bind these."""
    assign(context, scope, values, origin=key)
    for name, value in values.items():
        if isinstance(value, list) and (kind := _ACTUALS.get(fold(name).replace("_", ""))):
            context.run.actuals = {**context.run.actuals, kind: value}


def remember(context: Context, scope: Scope, result: Result) -> None:
    """Keep an action's result for expressions, if one of them reads it."""
    if fold(result.name) in context.run.chart(scope).read_names:
        scope.results[fold(result.name)] = result


def forget(context: Context, scope: Scope, key: str) -> None:
    """Unset an action's result, and the variables that it set, because the action starts again.

    A parameter goes back to the value that it had before.
    """
    scope.results.pop(key, None)
    stale = {name: v for name, v in scope.variables.items() if v.origin == key}
    if not stale:
        return
    earlier = {name: _variable(v.name, v.earlier) for name, v in stale.items()}
    restored = {name: v for name, v in earlier.items() if v.value is not None}
    restored |= _recomputed(context, scope, earlier)
    if unset := tuple(v.name for name, v in stale.items() if name not in restored):
        for name in unset:
            del scope.variables[fold(name)]
        context.note(notes.VariablesUnset(scope.label, unset, scope.sub_recipe_id))
    if restored:
        store(context, scope, restored)


def override(context: Context, scope: Scope, change: SetVariable) -> None:
    """Set a variable for an operator, or raise a Refusal."""
    name, value = change.name, change.value
    if fold(name) in context.declared_signals(scope):
        raise invalid_request(
            f"{quote(name)} is a declared signal, so only a reading sets it; "
            "to go on without one, advance the step"
        )
    bounds.require_allowed(context, scope, {name: value})
    context.note(
        notes.VariableOverridden(scope.label, name, {name: value}, change.by, change.reason)
    )
    assign(context, scope, bounds.allowed(context, scope, {name: value}))


def changes(
    context: Context, scope: Scope, values: Mapping[str, Any], origin: str = ""
) -> dict[str, Variable]:
    """The variables that these values would change. Raises `TooLarge` if there is no room."""
    parameters = _parameter_names(context, scope) if origin and values else ()
    changed = {}
    for name, value in values.items():
        old = scope.variables.get(key := fold(name))
        earlier = None
        if old and key in parameters:
            if same(value, old.value):
                continue  # An echo does not make the parameter the action's own.
            earlier = old.earlier if old.origin == origin else old.value
        new = _variable(old.name if old else name, value, origin, earlier)
        if new != old or msgspec.json.encode(value) != msgspec.json.encode(old.value):
            changed[key] = new
    if not changed:
        return changed
    changed |= _recomputed(context, scope, changed)
    growth = sum(variable.size for variable in changed.values()) - sum(
        scope.variables[key].size for key in changed if key in scope.variables
    )
    if growth > 0:
        scopes = context.run.scopes.values()
        require_room(1 + growth + sum(v.size for each in scopes for v in each.variables.values()))
    return changed


def _recomputed(
    context: Context, scope: Scope, changed: Mapping[str, Variable]
) -> dict[str, Variable]:
    """The computed parameters that get another value by this change."""
    chart = context.run.chart(scope)
    if not chart.recipe.parameters or (declared := declared_by(chart)).inputs.isdisjoint(changed):
        return {}
    before = bounds.present_in(scope)
    values, _ = declared.work_out(
        declared.following(changed), lambda k: changed[k].value if k in changed else before(k)
    )
    return {
        key: _variable(declared.parameters[key].name, value)
        for key, value in values.items()
        if not same(value, before(key))
    }


def _parameter_names(context: Context, scope: Scope) -> set[str]:
    """The names that the recipe declares, and those that its Work Master, order or caller gave."""
    run = context.run
    master = run.order.masters[scope.master]
    given = scope.caller.parameters if scope.caller else run.order.parameters
    declared = declared_by(master.chart).parameters if master.chart.recipe.parameters else ()
    return {*declared, *map(fold, master.parameters), *map(fold, given)}


def _variable(name: str, value: Any, origin: str = "", earlier: Any = None) -> Variable:
    size = size_of({name: value}) - 1  # Among others it needs a comma, but no braces.
    return Variable(name, value, size, origin, earlier)


def store(context: Context, scope: Scope, changed: Mapping[str, Variable]) -> None:
    """Make these `changes`, and note them in the journal."""
    scope.variables.update(changed)
    values = {variable.name: variable.value for variable in changed.values()}
    context.note(notes.VariablesSet(scope.label, values, scope.sub_recipe_id))
