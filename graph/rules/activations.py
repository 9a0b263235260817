"""What keeps an action on, and switching off what nothing keeps on.

No action is switched off by name. Steps and latches come and go as `Activation`s, and
`switch_off_unneeded` then stops each output that no longer has one. So there is one way out for
every action, whether its step is left, its limit runs out, it is reset, or the job ends.
"""

from collections.abc import Container, Iterable, Iterator, Sequence

from graph.chart.qualifiers import RULES, KeptOnBy, On
from graph.chart.recipe import Interaction, Qualifier
from graph.chart.routes import Kind
from graph.clock import milliseconds
from graph.copying import replace
from graph.job.attempt import Attempt, Purpose
from graph.job.output import Activation, Off, Output
from graph.job.scope import Scope
from graph.job.visit import Phase, Visit
from graph.rules import attempts, doses, matching, preparing, stopping
from graph.rules.conditions import steps_ahead
from graph.rules.context import Context, Fatal


def switch_off_unneeded(context: Context, scope: Scope, run_out: Container[str] = ()) -> None:
    """Switch off, latest first, each output that has no activation.

    An output stays on if a step that flow is about to enter will take it over. If that step then
    does not, the one that kept it on last is gone, so every step waits for the stop instead. None
    waits for the outputs in `run_out`, which go off in the background because their time is up.
    """
    if not scope.outputs:
        return
    outputs, names = scope.outputs, context.run.chart(scope).keys
    keepers = {each.output or names[each.action]: each.visit for each in scope.activations}
    for key, visit_id in keepers.items():
        if visit_id and outputs[key].visit != visit_id:
            outputs[key] = replace(outputs[key], visit=visit_id)
    if len(keepers) < len(outputs):
        free = [key for key in outputs if key not in keepers]
        coming = set(
            _about_to_be_taken_over(context, scope, {names[outputs[k].action] for k in free})
        )
        for key in reversed(free):
            if key not in coming:
                awaited = outputs[key].visit not in scope.visits and key not in run_out
                stopping.switch_off(context, scope, key, awaited=awaited)


def end_limits(context: Context, scope: Scope) -> None:
    """Remove the activations whose limit has run out, and switch off what is then free."""
    limited = [each for each in scope.activations if each.until is not None]
    over = [each for each in limited if doses.has_run_out(context, scope, each)]
    for activation in [each for each in over if doses.is_doubted(context, each)]:
        over.remove(activation)
        _stop_in_doubt(context, scope, activation)
    if over:
        scope.activations = tuple(each for each in scope.activations if each not in over)
    for activation in over:
        _withdraw_unanswered(context, scope, activation)
    switch_off_unneeded(context, scope, {context.output_key(scope, each) for each in over})


def reset(context: Context, scope: Scope, visit: Visit, index: int) -> None:
    """Carry out an R action: remove the latches of its name, and any delay that would set one."""
    name = context.key(scope, index)

    def is_stored(action: int) -> bool:
        rule = RULES[context.action(scope, action).qualifier]
        return context.key(scope, action) == name and rule.kept_on_by is KeptOnBy.LATCH

    latched = {context.output_key(scope, a) for a in scope.activations if is_stored(a.action)}
    scope.activations = tuple(
        each for each in scope.activations if not (each.is_latch and is_stored(each.action))
    )
    scope.delays = tuple(delay for delay in scope.delays if not is_stored(delay.action))
    for attempt in tuple(scope.attempts.values()):
        if attempt.switches_on and is_stored(attempt.action):
            scope.attempts[attempt.id] = replace(attempt, reset=True)
    stopping.await_stops_of(context, scope, index)
    for key, output in matching.named(context, scope, index):
        reset_type = output.reset_type and context.action(scope, index).cloudevent_type
        reset_type = reset_type or output.reset_type
        last = visit.id if key in latched else output.visit
        scope.outputs[key] = replace(output, visit=last, reset_type=reset_type)
        scope.add_resources(visit.id, output.resources)
    for other in tuple(scope.visits.values()):
        if not other.has_started and other.id != visit.id and name not in other.overruled:
            scope.revise(other.id, overruled=(*other.overruled, name))


def is_reset(context: Context, scope: Scope, visit: Visit, index: int) -> bool:
    """Whether an R forbids this action's latch to be set now.

    R wins a tie: no latch is set while a step that resets it is active, or is being entered.
    """
    chart, key = context.run.chart(scope), context.key(scope, index)
    return key in visit.overruled or any(
        action.qualifier is Qualifier.R and chart.keys[other] == key
        for each in scope.visits.values()
        if each.place.kind is Kind.STEP and each.phase is not Phase.LEAVING
        for other, action in chart.of_step(each.place.name)
    )


def actions_ahead(context: Context, scope: Scope, visit: Visit) -> Sequence[int]:
    """The actions that a visit has yet to start, or else those of the steps that it leads into."""
    steps: Iterable[str] = ()
    if visit.phase is Phase.ENTERED:
        steps = (visit.place.name,)
    elif visit.phase is Phase.LEAVING:
        steps = steps_ahead(context, scope, visit.onward)
    elif visit.place.kind in (Kind.CHOICE, Kind.MERGE):
        steps = steps_ahead(context, scope, visit.place)
    chart = context.run.chart(scope)
    return visit.unstarted or [index for each in steps for index, _ in chart.of_step(each)]


def _stop_in_doubt(context: Context, scope: Scope, activation: Activation) -> None:
    """Stop a dose on time, but keep it in the record until it is known to have been whole.

    If a hold then says that the pump had been off for a while, Resume gives the rest.
    """
    context.await_certainty()
    key = context.output_key(scope, activation)
    output = scope.outputs[key]
    commanded = context.action(scope, output.action).interaction in (
        Interaction.PUSH_COMMAND,
        Interaction.CALL,
    )
    if commanded and output.has_stop and not output.off and doses.is_spent(context, scope, key):
        scope.outputs[key] = replace(output, off=Off.STOPPED, since=context.now.steady)
        _withdraw_unanswered(context, scope, activation)
        attempts.launch(context, scope, stopping.stop_for(context, key, output))


def _withdraw_unanswered(context: Context, scope: Scope, activation: Activation) -> None:
    """Withdraw the command of an L or SL whose limit ran out before it was answered.

    If the command is still unpublished, it and its stop would go out back to back, and the chart
    would go on as if the dose had been given. Withdrawn, it times out instead, and the fault is
    seen. A call with a stop handler times out at once, because that stop must wait for its end.
    """
    key = context.output_key(scope, activation)
    kept = any(context.output_key(scope, each) == key for each in scope.activations)
    goes_off = not kept or doses.is_spent(context, scope, key)
    for attempt in tuple(stopping.starts(context, scope, key)):
        if attempt.action != activation.action:
            continue
        if attempt.purpose is Purpose.RESUME:
            attempt = _with_rest_of_dose(context, scope, attempt, activation)
        kind = attempts.interaction_of(context, scope, attempt)
        if kind is Interaction.PUSH_COMMAND:
            attempts.withdraw(context, scope, attempt)
            wait = milliseconds(preparing.times_of(context, scope, attempt).stop_timeout)
            if attempt.deadline is None and not attempt.fault and wait:
                clock = context.now.steady if attempt.unpausable else context.chart_time
                attempt = replace(attempt, deadline=clock + wait)
        scope.attempts[attempt.id] = attempt
        if goes_off and stopping.blocks_its_stop(context, scope, scope.outputs[key], attempt):
            limit = preparing.times_of(context, scope, attempt).duration
            attempts.time_out(context, scope, replace(attempt, retries=0), limit)


def _with_rest_of_dose(
    context: Context, scope: Scope, resume: Attempt, activation: Activation
) -> Attempt:
    """Note in an unanswered restart how much of the dose it was to give, in case it is retried."""
    rest = max((activation.until or 0) - resume.since, 0) / 1000
    return replace(resume, times=replace(preparing.times_of(context, scope, resume), duration=rest))


def _about_to_be_taken_over(context: Context, scope: Scope, names: set[str]) -> Iterator[str]:
    """The keys of the outputs with these names that a step which flow is entering takes over."""
    chart = context.run.chart(scope)
    leaving, step = Phase.LEAVING, Kind.STEP
    heading_there = [
        visit
        for visit in scope.visits.values()
        if (place := visit.onward if visit.phase is leaving else visit.place)
        and (place.kind is not step or not names.isdisjoint(chart.keys_of_step[place.name]))
    ]
    for visit in heading_there:
        for index in actions_ahead(context, scope, visit):
            key = matching.find(context, scope, index) if chart.keys[index] in names else None
            if key and _takes_over(context, scope, visit, index, scope.outputs[key]):
                yield key


def _takes_over(context: Context, scope: Scope, visit: Visit, index: int, output: Output) -> bool:
    """Whether an action will keep its output on as soon as flow comes from a visit to its step.

    An L or SL will not if the output has been on for its whole time while flow was on the way.
    """
    action = context.action(scope, index)
    rule = RULES[action.qualifier]
    if rule.on is not On.ENTRY or not rule.stays_on:
        return False
    if rule.limited and not output.off:
        try:
            duration = preparing.seconds(context, scope, action.duration, "", "")
        except Fatal:  # It is reported when the action really starts.
            return False
        if context.due(max(visit.entered, output.since) + milliseconds(duration)):
            return False
    return rule.kept_on_by is KeptOnBy.STEP or not is_reset(context, scope, visit, index)
