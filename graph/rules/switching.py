"""Action control: what the qualifiers of a step switch on, and when the step lets go of it."""

from graph.chart.qualifiers import RULES, KeptOnBy, On
from graph.chart.recipe import Interaction, Qualifier
from graph.clock import milliseconds
from graph.copying import replace
from graph.job.scope import Activation, Attempt, Delay, Output, Purpose, Scope, Visit
from graph.rules import activations, attempts
from graph.rules.context import Context


def start_step(context: Context, scope: Scope, visit: Visit) -> None:
    """Act on each qualifier of a step that has started: resets first, then the rest in order."""
    actions = list(context.run.chart(scope).of_step(visit.place.name))
    for index, action in actions:
        if action.qualifier is Qualifier.R:
            activations.reset(context, scope, visit, index)
    activations.switch_off_unneeded(context, scope, starting=visit)
    for index, action in actions:
        rule = RULES[action.qualifier]
        if rule.kept_on_by is KeptOnBy.LATCH and activations.is_reset(context, scope, visit, index):
            continue
        if rule.on is On.ENTRY:
            _switch_on(context, scope, visit.id, index, visit.events_before)
        elif rule.delayed and all(delay.action != index for delay in scope.delays):
            at = context.chart_time + milliseconds(action.duration)
            scope.delays += (Delay(index, visit.id, at),)


def leave_step(context: Context, scope: Scope, visit: Visit) -> None:
    """Remove a step's activations and delays, switch off what is then free, and fire its P0s."""
    scope.activations = tuple(each for each in scope.activations if each.visit != visit.id)
    scope.delays = tuple(
        delay
        for delay in scope.delays
        if delay.visit != visit.id
        or RULES[context.action(scope, delay.action).qualifier].on is On.DELAY
    )
    for child, caller in context.children(scope):
        pulse = not RULES[context.action(scope, caller.action).qualifier].stays_on
        if pulse and caller.visit == visit.id:
            child.must_end = True
    activations.switch_off_unneeded(context, scope)
    for index, action in context.run.chart(scope).of_step(visit.place.name):
        if RULES[action.qualifier].on is On.EXIT:
            _switch_on(context, scope, visit.id, index, context.run.early_event_count)


def run_timers(context: Context, scope: Scope) -> None:
    """End the limits that have run out, then start the delayed and repeating actions."""
    for activation in scope.activations:
        if context.due(activation.until):
            scope.activations = tuple(
                other for other in scope.activations if other is not activation
            )
            activations.withdraw_unanswered(context, scope, activation)
    activations.switch_off_unneeded(context, scope)
    for delay in sorted(scope.delays, key=lambda delay: delay.at):
        if context.due(context.steady(delay.at)):
            scope.delays = tuple(other for other in scope.delays if other is not delay)
            _switch_on(context, scope, delay.visit, delay.action, context.run.early_event_count)
    for key, output in tuple(scope.outputs.items()):
        if context.due(context.steady(output.repeat_at)) and not _busy(context, scope, key):
            _repeat(context, scope, key, output)


def try_again(context: Context, scope: Scope, attempt: Attempt) -> None:
    """Restart a failed attempt at Resume. An L or SL gets its whole time anew.

    An action that has been switched off in the meantime is given up instead.
    """
    rule = RULES[context.action(scope, attempt.action).qualifier]
    on = context.key(scope, attempt.action) in scope.outputs
    if attempt.purpose is Purpose.START and rule.limited and not attempt.reset:
        scope.activations = tuple(
            each for each in scope.activations if each.action != attempt.action
        )
        _activate(context, scope, replace(attempt, id=context.derive(attempt.id, "again")))
    elif attempt.purpose is not Purpose.HOOK and rule.stays_on and not on:
        attempts.give_up(context, scope, attempt)
        return
    attempts.retry(context, scope, attempt)


def _switch_on(
    context: Context, scope: Scope, visit_id: str, index: int, events_before: int
) -> None:
    """Start an action. If it is a stored action that is on already, only its latch is set."""
    action = context.action(scope, index)
    rule = RULES[action.qualifier]
    start = Attempt(context.derive(visit_id, index), index, Purpose.START, visit_id)
    key = context.key(scope, index)
    if rule.kept_on_by is KeptOnBy.LATCH and key in scope.outputs:
        _latch(context, scope, index)
        return
    start = attempts.prepare(context, scope, replace(start, events_before=events_before))
    if rule.stays_on:
        _activate(context, scope, start)
    attempts.launch(context, scope, start)


def _activate(context: Context, scope: Scope, start: Attempt) -> None:
    """Record that an action is on, and what keeps it on."""
    action = context.action(scope, start.action)
    key = context.key(scope, start.action)
    earlier = scope.outputs.get(key) or Output(start.action, "", "", {})
    every = milliseconds(action.every_seconds)
    scope.outputs[key] = replace(
        earlier,
        action=start.action,
        cause=start.id,
        visit=start.visit,
        parameters=start.parameters,
        stop_type=action.stop_type or earlier.stop_type,
        flag=earlier.flag or action.interaction is Interaction.FLAG,
        repeat_at=context.chart_time + every if every else None,
    )
    if RULES[action.qualifier].kept_on_by is KeptOnBy.LATCH:
        _latch(context, scope, start.action)
    else:
        until = activations.limit(context, scope, start.action)
        scope.activations += (Activation(start.action, start.visit, until),)


def _latch(context: Context, scope: Scope, index: int) -> None:
    key = context.key(scope, index)
    output = scope.outputs[key]
    scope.outputs[key] = replace(
        output,
        stop_type=output.stop_type or context.action(scope, index).stop_type,
        reset_type=context.run.chart(scope).reset_types.get(key, ""),
    )
    if not any(each.is_latch and each.action == index for each in scope.activations):
        scope.activations += (Activation.latch(index, activations.limit(context, scope, index)),)


def _repeat(context: Context, scope: Scope, key: str, output: Output) -> None:
    again = Attempt(
        context.derive(output.cause, "repeat"), output.action, Purpose.REPEAT, output.visit
    )
    again = attempts.prepare(
        context, scope, replace(again, events_before=context.run.early_event_count)
    )
    every = milliseconds(context.action(scope, output.action).every_seconds)
    on_the_beat = (output.repeat_at or 0) + every
    repeat_at = on_the_beat if on_the_beat > context.chart_time else context.chart_time + every
    scope.outputs[key] = replace(output, cause=again.id, repeat_at=repeat_at)
    attempts.launch(context, scope, again)


def _busy(context: Context, scope: Scope, key: str) -> bool:
    """Whether an output's last start is still under way, so that a repeat would overlap it."""
    running = any(context.key(scope, caller.action) == key for _, caller in context.children(scope))
    return running or any(activations.starts(context, scope, key))
