"""What a running chart's parameters may take from outside.

An operator who would break a parameter's limits is refused. A signal or a reply cannot be refused,
so it leaves the parameter as it was, and the station gets a notice.
"""

from collections.abc import Mapping
from typing import Any

from graph.job.declared import Present, declared_by, fitted
from graph.job.effects import Notice
from graph.job.lifecycle import invalid_request
from graph.job.parameters import about, change_faults, closed_fault, same, show
from graph.job.scope import Scope
from graph.names import fold, quote
from graph.rules.context import Context


def require_allowed(context: Context, scope: Scope, values: Mapping[str, Any]) -> None:
    """Raise a Refusal if an operator may not give the chart's parameters these values."""
    chart = context.run.chart(scope)
    tried = filter(None, map(declared_by(chart).parameters.get, map(fold, values)))
    closed = [about(each, fault) for each in tried if (fault := closed_fault(each))]
    if faults := closed or change_faults(chart, present_in(scope), values).values():
        raise invalid_request("; ".join(faults))


def allowed(
    context: Context,
    scope: Scope,
    offered: Mapping[str, Any],
    *,
    action: str = "",
    present: Present | None = None,
    noticed: Mapping[str, Any] | None = None,
) -> Mapping[str, Any]:
    """Those values of a signal, or of an `action`'s result, that the chart may take.

    Each other leaves a notice, unless it only repeats one that is `noticed`. `present` stands for
    the variables of a chart that has none yet.
    """
    chart = context.run.chart(scope)
    if not chart.recipe.parameters:
        return offered
    present = present or present_in(scope)
    parameters, faults = declared_by(chart).parameters, change_faults(chart, present, offered)
    taken = {}
    for name, value in offered.items():
        parameter = parameters.get(key := fold(name))
        if not parameter:
            taken[name] = value
        elif name not in faults:
            if not closed_fault(parameter):
                taken[name] = fitted(parameter, value)
        elif not (noticed and name in noticed and same(value, noticed[name])):
            source = f"action {quote(action)}" if action else "a signal"
            where = f" in sub-recipe {quote(scope.label[:-1])}" if scope.label else ""
            reason = f"a value from {source} was ignored{where}: {faults[name]}"
            context.emit(Notice(f"{reason}; it stays {show(present(key))}", {name: value}))
    return taken


def present_in(scope: Scope) -> Present:
    return lambda key: variable.value if (variable := scope.variables.get(key)) else None
