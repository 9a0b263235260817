"""What keeps an action on, and switching off what nothing keeps on.

No action is switched off by name. Steps and latches come and go as `Activation`s, and
`switch_off_unneeded` then stops each output that no longer has one. So there is one way out for
every action, whether its step is left, its limit runs out, it is reset, or the job ends.
"""

from collections.abc import Iterable, Iterator

from graph.chart.qualifiers import RULES, KeptOnBy, On
from graph.chart.recipe import Interaction, Qualifier
from graph.chart.routes import Kind
from graph.clock import milliseconds
from graph.copying import replace
from graph.job import notes
from graph.job.effects import Withdraw
from graph.job.scope import Activation, Attempt, Output, Phase, Purpose, Scope, Visit
from graph.rules import attempts, variables
from graph.rules.conditions import steps_ahead
from graph.rules.context import Context

_WAITS = (Interaction.PULL_EVENT, Interaction.PROMPT)


def switch_off_unneeded(context: Context, scope: Scope, starting: Visit | None = None) -> None:
    """Switch off, latest first, each output that has no activation.

    An output stays on if a step that flow is about to enter will take it over. `starting` is such a
    step whose task is running now, but whose actions have not started yet.
    """
    if not scope.outputs:
        return
    latest = {context.key(scope, each.action): each for each in scope.activations}
    all_needed = scope.outputs.keys() <= latest.keys()
    coming = () if all_needed else set(_about_to_be_taken_over(context, scope, starting))
    for key, output in reversed(tuple(scope.outputs.items())):
        activation = latest.get(key)
        if activation is None and key not in coming:
            _switch_off(context, scope, key, output)
        elif activation and not activation.is_latch and activation.visit != output.visit:
            scope.outputs[key] = replace(output, visit=activation.visit)


def reset(context: Context, scope: Scope, visit: Visit, index: int) -> None:
    """Carry out an R action: remove the latch of its name, and any delay that would set one."""
    key = context.key(scope, index)
    scope.activations = tuple(
        each
        for each in scope.activations
        if not (each.is_latch and context.key(scope, each.action) == key)
    )
    scope.delays = tuple(
        delay
        for delay in scope.delays
        if context.key(scope, delay.action) != key
        or RULES[context.action(scope, delay.action).qualifier].kept_on_by is not KeptOnBy.LATCH
    )
    for attempt in tuple(starts(context, scope, key)):
        if RULES[context.action(scope, attempt.action).qualifier].kept_on_by is KeptOnBy.LATCH:
            scope.attempts[attempt.id] = replace(attempt, reset=True)
    if output := scope.outputs.get(key):
        reset_type = output.reset_type and context.action(scope, index).cloudevent_type
        reset_type = reset_type or output.reset_type
        scope.outputs[key] = replace(output, visit=visit.id, reset_type=reset_type)
    for other in tuple(scope.visits.values()):
        if other.phase is Phase.ENTERED and key not in other.overruled:
            scope.revise(other.id, overruled=(*other.overruled, key))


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


def withdraw_unanswered(context: Context, scope: Scope, activation: Activation) -> None:
    """Withdraw the command of an L or SL whose limit ran out before it was answered.

    If the command is still unpublished, it and its stop would go out back to back, and the chart
    would go on as if the dose had been given. Withdrawn, it times out instead, and the fault is
    seen.
    """
    action = context.action(scope, activation.action)
    for attempt in tuple(starts(context, scope, context.key(scope, activation.action))):
        if attempt.action == activation.action and action.interaction is Interaction.PUSH_COMMAND:
            context.emit(Withdraw(attempt.id))
            if attempt.deadline is None and not attempt.fault and action.stop_timeout_seconds:
                deadline = context.chart_time + milliseconds(action.stop_timeout_seconds)
                scope.attempts[attempt.id] = replace(attempt, deadline=deadline)


def limit(context: Context, scope: Scope, index: int, since: int | None = None) -> int | None:
    """The steady time at which an L or SL goes off if it starts now, or at `since`. Else None."""
    action = context.action(scope, index)
    if not RULES[action.qualifier].limited:
        return None
    return (context.now.steady if since is None else since) + milliseconds(action.duration)


def starts(context: Context, scope: Scope, key: str) -> Iterator[Attempt]:
    """The unfinished attempts that start or repeat the output with this key."""
    for attempt in scope.attempts.values():
        if attempt.purpose in (Purpose.START, Purpose.REPEAT):
            rule = RULES[context.action(scope, attempt.action).qualifier]
            if context.key(scope, attempt.action) == key and rule.stays_on:
                yield attempt


def _switch_off(context: Context, scope: Scope, key: str, output: Output) -> None:
    """Give up what the output was doing, and send its stop command if it has one."""
    del scope.outputs[key]
    action = context.action(scope, output.action)
    context.note(notes.OutputSwitchedOff(scope.label + action.step, action.name))
    for attempt in tuple(starts(context, scope, key)):
        waits = context.action(scope, attempt.action).interaction in _WAITS
        if waits or attempt.purpose is Purpose.REPEAT:
            attempts.give_up(context, scope, attempt)
        else:  # Its reply still counts, but a retry would switch it on again.
            scope.attempts[attempt.id] = replace(attempt, retries=0)
    for child, caller in context.children(scope):
        if context.key(scope, caller.action) == key:
            child.must_end = True
            child.caller = replace(caller, visit=output.visit)
    if output.flag:
        variables.set_flag(context, scope, action.name, on=False)
    if stop_type := output.stop_type or output.reset_type:
        stop = Attempt(
            context.derive(output.cause, "stop"), output.action, Purpose.STOP, output.visit
        )
        attempts.launch(context, scope, replace(stop, parameters=output.parameters), stop_type)


def _about_to_be_taken_over(
    context: Context, scope: Scope, starting: Visit | None
) -> Iterator[str]:
    """The keys of the outputs that the steps which flow is entering will keep on."""
    for visit in scope.visits.values():
        steps: Iterable[str] = ()
        if visit.phase is Phase.ENTERED or (starting and visit.id == starting.id):
            steps = (visit.place.name,)
        elif visit.phase is Phase.LEAVING:
            steps = steps_ahead(context, scope, visit.onward)
        elif visit.place.kind in (Kind.CHOICE, Kind.MERGE):
            steps = steps_ahead(context, scope, visit.place)
        for step in steps:
            for index, action in context.run.chart(scope).of_step(step):
                rule = RULES[action.qualifier]
                takes_over = rule.on is On.ENTRY and rule.stays_on
                if not takes_over or context.due(limit(context, scope, index, visit.entered)):
                    continue
                if rule.kept_on_by is KeptOnBy.STEP or not is_reset(context, scope, visit, index):
                    yield context.key(scope, index)
