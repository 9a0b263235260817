"""What expressions read: a scope's variables, its actions' results, its steps and its job."""

from functools import partial
from typing import Any

from graph.clock import timestamp
from graph.expressions import Path, Ticking, pick
from graph.job.attempt import Status
from graph.job.scope import Scope
from graph.names import fold
from graph.rules.context import Context

_ENDED_AS = {
    "done": (Status.COMPLETED, Status.FAILED, Status.TIMED_OUT, Status.SKIPPED),
    "failed": (Status.FAILED,),
    "timed_out": (Status.TIMED_OUT,),
}


def reader(context: Context, scope: Scope) -> partial[Any]:
    """The lookup that expressions of this scope are evaluated with."""
    return partial(_look_up, context, scope)


def _look_up(context: Context, scope: Scope, path: Path) -> Any:
    chart = context.run.chart(scope)
    root = fold(str(path[0]))
    member = fold(str(path[1])) if len(path) == 2 else ""
    if root == "job" and member in (built_in := _job(context, scope)):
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


def _job(context: Context, scope: Scope) -> dict[str, Any]:
    run = context.run
    return {
        "id": run.order.job_id,
        "station": run.station,
        "started": None if run.started is None else timestamp(run.started),
        "t": Ticking(context.chart_time / 1000),
        "reason": run.reason or scope.fault or None,
    }


def _step(context: Context, scope: Scope, name: str, member: str) -> Any:
    """The `.X` or `.T` of a step or a branch. A selection is active while flow is inside it."""
    chart, visits = context.run.chart(scope), scope.visits.values()
    if selection := name in chart.read_selections:
        visit = next((v for v in visits if name in chart.routes.names_around(v.place.name)), None)
    else:
        visit = next((v for v in visits if fold(v.place.name) == name), None)
    if member == "x":
        return visit is not None
    if visit is None:
        return scope.times.get(name, 0) / 1000
    if not (selection or visit.has_started):
        return 0
    return Ticking((context.chart_time - scope.selections.get(name, visit.since)) / 1000)
