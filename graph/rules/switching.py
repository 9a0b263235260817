"""Action control: what the qualifiers of a step switch on, and when the step lets go of it."""

from collections.abc import Sequence

from graph import limits
from graph.chart.identity import stop_of
from graph.chart.qualifiers import RULES, KeptOnBy, On
from graph.chart.recipe import Interaction, Qualifier
from graph.clock import milliseconds
from graph.copying import replace
from graph.job.attempt import Attempt, Purpose, Status
from graph.job.effects import Notice
from graph.job.lifecycle import Outcome
from graph.job.output import Activation, Delay, Output
from graph.job.scope import Scope
from graph.job.visit import Visit
from graph.rules import (
    acquiring,
    activations,
    attempts,
    guards,
    matching,
    preparing,
    repeats,
    stopping,
)
from graph.rules.context import Context, Fatal


def start_step(context: Context, scope: Scope, visit: Visit) -> None:
    """Carry out the resets of a step that has begun, and list its other actions, acquires first."""
    actions = list(context.run.chart(scope).of_step(visit.place.name))
    in_order = sorted(actions, key=lambda each: not each[1].acquires)
    others = tuple(index for index, action in in_order if action.qualifier is not Qualifier.R)
    scope.revise(visit.id, unstarted=others)
    for index, action in actions:
        if action.qualifier is Qualifier.R:
            activations.reset(context, scope, visit, index)
    activations.switch_off_unneeded(context, scope)
    start_actions(context, scope, visit.id)


def start_actions(context: Context, scope: Scope, visit_id: str) -> None:
    """Start a step's actions in order, as far as stops, guards and resources allow.

    The step's time counts from its last action's start, so that waiting does not shorten it.
    """
    while (visit := scope.visits[visit_id]).unstarted:
        if not guards.allow(context) or stopping.is_stopping(context, scope, visit):
            return
        if any(each.visit == visit_id for each in acquiring.under_way(context, scope)):
            return
        scope.restart_time(visit_id, context.chart_time)
        if (index := visit.unstarted[0]) in context.run.chart(scope).acquires:
            _acquire(context, scope, visit, index)
        else:
            scope.revise(visit_id, unstarted=visit.unstarted[1:])
            _start(context, scope, visit, index)
        if context.run.chart(scope).has_identities:  # That action may have changed one.
            activations.switch_off_unneeded(context, scope)


def leave_steps(context: Context, scope: Scope, visits: Sequence[Visit]) -> None:
    """Remove the steps' activations and delays, switch off what is free, and fire their P0s."""
    left = {visit.id for visit in visits}
    scope.activations = tuple(each for each in scope.activations if each.visit not in left)
    scope.delays = tuple(
        delay
        for delay in scope.delays
        if delay.visit not in left
        or RULES[context.action(scope, delay.action).qualifier].on is On.DELAY
    )
    for child, caller in reversed(context.children(scope)):
        pulse = not RULES[context.action(scope, caller.action).qualifier].stays_on
        if pulse and caller.visit in left:
            stopping.switch_off_all(context, child)
    activations.switch_off_unneeded(context, scope)
    for visit in visits:
        for index, action in context.run.chart(scope).of_step(visit.place.name):
            if RULES[action.qualifier].on is On.EXIT and not visit.barred:
                _switch_on(context, scope, visit.id, index, context.run.early_event_count)


def run_timers(context: Context, scope: Scope) -> None:
    """End the limits that have run out, then start the delayed and repeating actions."""
    activations.end_limits(context, scope)
    for delay in sorted(scope.delays, key=lambda delay: delay.at):
        if context.due(context.steady(delay.at)) and guards.allow(context):
            scope.delays = tuple(other for other in scope.delays if other is not delay)
            _switch_on(context, scope, delay.visit, delay.action, context.run.early_event_count)
    repeats.send_repeats(context, scope)


def try_again(context: Context, scope: Scope, attempt: Attempt) -> None:
    """Restart a failed attempt at Resume.

    An L or SL whose limit has run out in the meantime goes on anew. Any other action that has been
    switched off is given up instead.
    """
    rule = RULES[context.action(scope, attempt.action).qualifier]
    on = context.output_key(scope, attempt) in scope.outputs
    if attempt.purpose in (Purpose.START, Purpose.RESUME) and rule.limited and not attempt.reset:
        attempt = _activate(context, scope, replace(attempt, purpose=Purpose.START, command=""))
    elif attempt.switches_on and rule.stays_on and not on:
        attempts.give_up(context, scope, attempt)
        return
    attempts.retry(context, scope, attempt)


def _start(context: Context, scope: Scope, visit: Visit, index: int) -> None:
    """Do what an action's qualifier asks for at its step's start."""
    action = context.action(scope, index)
    rule = RULES[action.qualifier]
    if rule.kept_on_by is KeptOnBy.LATCH and activations.is_reset(context, scope, visit, index):
        return
    if rule.on is On.ENTRY:
        _switch_on(context, scope, visit.id, index, visit.events_before)
    elif rule.delayed and all(delay.action != index for delay in scope.delays):
        at = context.chart_time + _duration(context, scope, visit.id, index)
        scope.delays += (Delay(index, visit.id, at),)


def _acquire(context: Context, scope: Scope, visit: Visit, index: int) -> None:
    """Start an acquire. Its step keeps it on even if it is an S, so no R can take it from there."""
    start = Attempt(context.derive(visit.id, index), index, Purpose.START, visit.id)
    start = preparing.prepare(context, scope, start)
    acquiring.require_names(context, scope, start)
    start = _activate(context, scope, start)
    if (own := scope.activations[-1]).is_latch:
        unlatched = activations.is_reset(context, scope, visit, index)
        kept = scope.activations[:-1] if unlatched else scope.activations
        scope.activations = (*kept, replace(own, visit=visit.id))
    attempts.launch(context, scope, start)


def _switch_on(
    context: Context, scope: Scope, visit_id: str, index: int, events_before: int
) -> None:
    """Start an action. If it is a stored action that is on already, only its latch is set."""
    rule = RULES[context.action(scope, index).qualifier]
    start = Attempt(context.derive(visit_id, index), index, Purpose.START, visit_id)
    if rule.stays_on and (key := matching.find(context, scope, index)):
        output = scope.outputs[key]
        _notice_if_ambiguous(context, scope, start, output)
        is_on = output.fault in (None, Status.SKIPPED) and not output.off
        if rule.kept_on_by is KeptOnBy.LATCH and is_on:
            if not any(_is_of(context, scope, each, index, key) for each in scope.activations):
                limit = _duration(context, scope, visit_id, index) if rule.limited else None
                _add_activation(context, scope, key, start, limit)
            return
    start = preparing.prepare(context, scope, replace(start, events_before=events_before))
    attempts.launch(context, scope, _activate(context, scope, start) if rule.stays_on else start)


def _activate(context: Context, scope: Scope, start: Attempt) -> Attempt:
    """Record that an output is on, and what keeps it on. Returns the start with its key."""
    action = context.action(scope, start.action)
    key = matching.find(context, scope, start.action, start.parameters)
    key = key or matching.new_key(context, scope, start.action, start.id)
    if key == start.id and len(scope.outputs) >= limits.OUTPUTS:
        reason = f"{preparing.describe(context, scope, start)} cannot start"
        reason += f": a chart may have at most {limits.OUTPUTS} outputs on"
        raise Fatal(Outcome.CHART_ERROR, reason, start.visit)
    earlier = scope.outputs.get(key) or Output(start.action, "", "", {}, since=context.now.steady)
    times = preparing.times_of(context, scope, start)
    scope.outputs[key] = replace(
        earlier,
        action=start.action,
        visit=start.visit,
        parameters=start.parameters,
        flag=earlier.flag or action.interaction is Interaction.FLAG,
        repeat_at=context.chart_time + milliseconds(times.every) if times.every else None,
        times=start.times,
        repeated=None,
        repeater=None,
    )
    if earlier.cause:
        kept = (a for a in scope.activations if not _is_of(context, scope, a, start.action, key))
        scope.activations = tuple(kept)
    limit = milliseconds(times.duration) if RULES[action.qualifier].limited else None
    _add_activation(context, scope, key, start, limit)
    return replace(start, output=key)


def _add_activation(
    context: Context, scope: Scope, key: str, start: Attempt, limit: int | None
) -> None:
    """Have an action keep an output on, and give the output the action's way to stop it."""
    action, output = context.action(scope, start.action), scope.outputs[key]
    latch = RULES[action.qualifier].kept_on_by is KeptOnBy.LATCH
    if stop_of(action) and not (output.stop_type or output.stop_handler):
        output = replace(output, stop_type=action.stop_type, stop_handler=action.stop_handler)
    if latch:
        reset_types = context.run.chart(scope).reset_types
        output = replace(output, reset_type=reset_types.get(context.key(scope, start.action), ""))
    scope.outputs[key] = output
    now = context.now.steady
    until, since = (None, 0) if limit is None else (now + limit, now)
    scope.activations += (
        Activation(start.action, "" if latch else start.visit, until, key, since),
    )


def _is_of(context: Context, scope: Scope, activation: Activation, index: int, key: str) -> bool:
    return activation.action == index and context.output_key(scope, activation) == key


def _duration(context: Context, scope: Scope, visit_id: str, index: int) -> int:
    """The delay or the limit of an action, in milliseconds."""
    owner = preparing.describe(context, scope, Attempt("", index, Purpose.START))
    duration = context.action(scope, index).duration
    return milliseconds(preparing.seconds(context, scope, duration, owner, visit_id))


def _notice_if_ambiguous(context: Context, scope: Scope, start: Attempt, output: Output) -> None:
    """Leave a notice if an output is taken over with other parameters, and has no `identity`."""
    action, identities = context.action(scope, start.action), context.run.chart(scope).identities
    commands = action.interaction in (Interaction.PUSH_COMMAND, Interaction.CALL)
    said = identities[start.action] is not None or identities[output.action] is not None
    if commands and not said and (output.has_stop or stop_of(action)):
        after = {
            n: preparing.parameter_now(context, scope, start.action, n) for n in action.parameters
        }
        if after != output.parameters:
            reason = (
                f"{preparing.describe(context, scope, start)} took over an output that was on with "
                "other parameters, and no stop was sent; if they mean other equipment, that may "
                "still be on: name them in identity, or write identity: [] if they are set points"
            )
            context.emit(Notice(reason, {"before": output.parameters, "after": after}))
