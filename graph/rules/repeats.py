"""Starting an action again while its output is on, for `every_seconds` and for `follow`."""

from typing import Any

from graph.chart.recipe import Interaction
from graph.clock import milliseconds
from graph.copying import replace
from graph.job.attempt import Attempt, Purpose
from graph.job.output import Output
from graph.job.scope import Scope
from graph.rules import attempts, matching, preparing, stopping, sub_recipes
from graph.rules.context import Context

_CAN_FOLLOW = (Interaction.PUSH_COMMAND, Interaction.CALL)


def send_repeats(context: Context, scope: Scope) -> None:
    """Repeat each output whose time has come, or whose followed parameters have changed."""
    if not context.run.chart(scope).repeats:
        return
    keepers: dict[str, list[int]] = {}
    for activation in scope.activations:
        keepers.setdefault(context.output_key(scope, activation), []).append(activation.action)
    for key in tuple(scope.outputs):
        if context.frozen:
            return
        if scope.outputs[key].off and context.doubted_since is not None:
            continue
        output = _choose_repeater(context, scope, key, keepers.get(key, []))
        index = output.action if output.repeater is None else output.repeater
        action = context.action(scope, index)
        follows = action.follow and action.interaction in _CAN_FOLLOW
        on_time = context.due(context.steady(output.repeat_at))
        if (on_time or (follows and key in keepers)) and not _busy(context, scope, key):
            fixed = _followed(context, scope, index, output) if follows else {}
            names = matching.identity(context, scope, index, output) & output.parameters.keys()
            fixed |= {name: output.parameters[name] for name in names}
            known = fixed.keys() >= action.parameters.keys()
            if on_time or (known and fixed != output.latest_parameters):
                _repeat(context, scope, key, index, fixed, on_time=on_time)


def _choose_repeater(context: Context, scope: Scope, key: str, keepers: list[int]) -> Output:
    """If the action that is repeated no longer keeps its output on, choose one that does."""
    output = scope.outputs[key]
    if keepers and (output.action if output.repeater is None else output.repeater) not in keepers:
        start = Attempt("", keepers[-1], Purpose.REPEAT, output.visit)
        written = context.action(scope, start.action).every_seconds
        owner = preparing.describe(context, scope, start)
        every = milliseconds(preparing.seconds(context, scope, written, owner, output.visit))
        repeat_at = (output.repeat_at or context.chart_time + every) if every else None
        scope.outputs[key] = replace(output, repeater=start.action, repeat_at=repeat_at)
    return scope.outputs[key]


def _followed(context: Context, scope: Scope, index: int, output: Output) -> dict[str, Any]:
    """The present value of each parameter, or the one that was last sent if that is unknown."""
    values = {}
    for name, written in context.action(scope, index).parameters.items():
        value = preparing.parameter_now(context, scope, index, name)
        if value is not None or written is None:
            values[name] = value
        elif name in output.latest_parameters:
            values[name] = output.latest_parameters[name]
    return values


def _repeat(
    context: Context, scope: Scope, key: str, index: int, fixed: dict[str, Any], *, on_time: bool
) -> None:
    output = scope.outputs[key]
    again = Attempt(context.derive(output.cause, "repeat"), index, Purpose.REPEAT, output.visit)
    again = replace(again, events_before=context.run.early_event_count, output=key)
    again = preparing.prepare(context, scope, again, fixed)
    repeat_at = output.repeat_at
    if on_time:
        every = milliseconds(preparing.times_of(context, scope, again).every)
        on_the_beat = (repeat_at or 0) + every
        repeat_at = on_the_beat if on_the_beat > context.chart_time else context.chart_time + every
        repeat_at = repeat_at if every else None
    scope.outputs[key] = replace(
        output,
        action=index,
        repeater=None,
        repeated=again.parameters,
        times=again.times,
        repeat_at=repeat_at,
    )
    attempts.launch(context, scope, again)


def _busy(context: Context, scope: Scope, key: str) -> bool:
    """Whether an output's last start is still under way, so that a repeat would overlap it."""
    return any(sub_recipes.of_output(context, scope, key)) or any(
        stopping.starts(context, scope, key)
    )
