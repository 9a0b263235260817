"""Which of a chart's outputs an action means.

Two starts are the same output if they have the same action name, stop command and `identity`
values. An action without a stop command goes with any.
"""

from collections.abc import Mapping
from typing import Any

from graph.chart.identity import stop_of
from graph.job.attempt import Attempt
from graph.job.output import Output
from graph.job.scope import Caller, Scope
from graph.rules.context import Context
from graph.rules.preparing import parameter_now


def find(
    context: Context, scope: Scope, index: int, parameters: Mapping[str, Any] | None = None
) -> str | None:
    """The key of the output that an action would take over, or None if it is not on.

    Without `parameters`, they are taken as they would be if the action started now.
    """
    chart = context.run.chart(scope)
    stop = stop_of(chart.actions[index])

    def value(name: str) -> Any:
        if parameters is None:
            return parameter_now(context, scope, index, name)
        return parameters.get(name)

    compatible = None
    for key, output in reversed(named(context, scope, index)):
        its_stop = output.stop_type or output.stop_handler
        if its_stop and stop and its_stop != stop:
            continue
        names = identity(context, scope, index, output) if chart.has_identities else ()
        if all(value(name) == output.parameters.get(name) for name in names):
            if its_stop == stop or not stop:
                return key
            compatible = compatible or key
    return compatible


def named(context: Context, scope: Scope, index: int) -> list[tuple[str, Output]]:
    """The outputs that have an action's name, with their keys."""
    names = context.run.chart(scope).keys
    name = names[index]
    return [(key, output) for key, output in scope.outputs.items() if names[output.action] == name]


def identity(context: Context, scope: Scope, index: int, output: Output) -> frozenset[str]:
    """The parameters in which an action must agree with an output, to mean that output."""
    identities = context.run.chart(scope).identities
    return frozenset().union(identities[index] or (), identities[output.action] or ())


def new_key(context: Context, scope: Scope, index: int, start_id: str) -> str:
    """The key for an output that is not on yet.

    It is the action's key, unless something else still uses that: another output, or the last
    commands of one.
    """
    key = context.key(scope, index)
    users: list[Attempt | Caller] = [caller for _, caller in context.children(scope)]
    users += [each for each in scope.attempts.values() if each.output in (key, "")]
    taken = key in scope.outputs or any(context.output_key(scope, each) == key for each in users)
    return start_id if taken else key
