"""What expressions read: a scope's variables, its actions' results, its steps and its job."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import msgspec

from graph.clock import timestamp
from graph.expressions import Path, Ticking, pick
from graph.job import notes
from graph.job.scope import Phase, Result, Scope, Status, Variable
from graph.job.values import ACTUALS, require_room, size_of
from graph.names import fold
from graph.rules.context import Context

_ACTUALS = {fold(name): name for name in ACTUALS}

_ENDED_AS = {
    "done": (Status.COMPLETED, Status.FAILED, Status.TIMED_OUT, Status.SKIPPED),
    "failed": (Status.FAILED,),
    "timed_out": (Status.TIMED_OUT,),
}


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


def reader(context: Context, scope: Scope) -> partial[Any]:
    """The lookup that expressions of this scope are evaluated with."""
    return partial(_look_up, context, scope)


def _look_up(context: Context, scope: Scope, path: Path) -> Any:
    chart = context.run.chart(scope)
    root = fold(str(path[0]))
    member = fold(str(path[1])) if len(path) == 2 else ""
    if root == "job" and member in (built_in := _job(context)):
        return built_in[member]
    if member in ("x", "t") and (root in chart.steps or root in chart.branches):
        return _step(context, scope, root, member)
    if len(path) > 1 and root in chart.action_names:
        result = scope.results.get(root)
        if member in _ENDED_AS:
            return result is not None and result.status in _ENDED_AS[member]
        if result and (value := pick(result.data, path[1:])) is not None:
            return value
    variable = scope.variables.get(root)
    return pick(variable.value, path[1:]) if variable else None


def _job(context: Context) -> dict[str, Any]:
    run = context.run
    return {
        "id": run.order.job_id,
        "station": run.station,
        "started": None if run.started is None else timestamp(run.started),
        "t": Ticking(context.chart_time / 1000),
        "reason": run.reason or None,
    }


def _step(context: Context, scope: Scope, name: str, member: str) -> Any:
    visit = next((v for v in scope.visits.values() if fold(v.place.name) == name), None)
    if member == "x":
        return visit is not None
    if visit is None:
        return scope.times.get(name, 0) / 1000
    return 0 if visit.phase is Phase.ENTERED else Ticking((context.chart_time - visit.since) / 1000)
