"""What expressions read: a scope's variables, its actions' results, its steps and its job."""

from functools import partial
from typing import Any

from graph.clock import timestamp
from graph.copying import replace
from graph.expressions import (
    AGE,
    Evaluation,
    EvaluationError,
    Memory,
    Path,
    Ticking,
    evaluate,
    heads,
    pick,
    recall,
    sample,
)
from graph.job.attempt import Status
from graph.job.scope import Scope
from graph.names import fold
from graph.rules.context import Context

_ENDED_AS = {
    "done": (Status.COMPLETED, Status.FAILED, Status.TIMED_OUT, Status.SKIPPED),
    "failed": (Status.FAILED,),
    "timed_out": (Status.TIMED_OUT,),
}
_PAUSED_POLL_MS = 1_000
"""In a pause ages run on and other times do not, so looking ahead is trusted only this far."""


def reader(context: Context, scope: Scope) -> partial[Any]:
    """The lookup that expressions of this scope are evaluated with."""
    return partial(_look_up, context, scope)


def keep_reading(
    context: Context, scope: Scope, text: str, memory: Memory, *, only_sampling: bool = False
) -> Evaluation:
    """Evaluate a condition that is being watched, and ask for a tick if time may change it."""
    expression = context.run.chart(scope).expression(text)
    read = sample if only_sampling else evaluate
    found = read(expression, reader(context, scope), context.chart_time, memory)
    if found.memory and not memory and scope.last_known:
        recalled = recall(expression, partial(_last_known, context, scope), found.memory)
        found = replace(found, memory=recalled)
    if context.frozen and expression.reads_ages:
        context.due(context.now.steady + min(found.wake_in or _PAUSED_POLL_MS, _PAUSED_POLL_MS))
    elif found.wake_in is not None:
        context.due(context.steady(context.chart_time + found.wake_in))
    return found


def _look_up(context: Context, scope: Scope, path: Path) -> Any:
    if path[-1] == AGE:
        return _age(context, path[:-1])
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
    names = heads(path)
    if len(names) > 1 and (declared := context.declared_signals(scope)):
        names = tuple(each for each in names if each[0] in declared) or names
    for name, rest in names:
        if (variable := scope.variables.get(name)) and (
            value := pick(variable.value, rest)
        ) is not None:
            return value
    return None


def _age(context: Context, path: Path) -> Ticking | None:
    """The age of a signal's last reading, whether or not that was good."""
    read_at = context.run.read_at
    at = next((read_at[name] for name, _ in reversed(heads(path)) if name in read_at), None)
    return None if at is None else Ticking(max(0, context.now.steady - at) / 1000)


def _last_known(context: Context, scope: Scope, path: Path) -> Any:
    if (value := _look_up(context, scope, path)) is not None or path[-1] == AGE:
        return value
    for name, rest in heads(path):
        if name in scope.last_known:
            before = scope.last_known[name]
            return EvaluationError("it was never known") if before is None else pick(before, rest)
    return None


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
