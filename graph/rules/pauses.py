"""What becomes of the outputs while a job is interrupted.

An output that goes off for a pause stays in the record, marked `off`, with its activations. So it
is still stopped if the job ends, and Resume knows what to switch on again.
"""

from collections.abc import Iterator

from graph.chart.recipe import Action, Interaction
from graph.clock import milliseconds
from graph.copying import replace
from graph.job import notes
from graph.job.attempt import Attempt, Purpose, Status
from graph.job.inputs import EquipmentHold
from graph.job.lifecycle import Happening
from graph.job.output import Off, Output
from graph.job.scope import Scope
from graph.rules import attempts, doses, stopping, switching, variables
from graph.rules.context import Context

_COMMANDS = (Interaction.PUSH_COMMAND, Interaction.CALL)
_REFUSED = (Status.FAILED, Status.SKIPPED)


def switch_off(context: Context) -> None:
    """Switch off what must not be on in a pause, in the order of an abort."""
    for scope, key in reversed(tuple(_outputs(context))):
        failed = [each for each in stopping.starts(context, scope, key) if each.fault]
        if not scope.outputs[key].off and any(each.purpose is Purpose.RESUME for each in failed):
            _mark(context, scope, key, Off.LOST, context.now.steady)
        output = scope.outputs[key]
        actions = _actions(context, scope, key)
        if output.off in (None, Off.LOST) and any(action.stops_in_a_pause for action in actions):
            refused = output.fault in _REFUSED or any(a.purpose is Purpose.START for a in failed)
            pause_type = next((action.pause_type for action in actions if action.pause_type), "")
            _pause(context, scope, key, "" if refused and output.has_stop else pause_type)


def is_switching_off(context: Context) -> bool:
    """Whether a stop that a pause caused is still unanswered."""
    return any(
        attempt.switches_off and (output := scope.outputs.get(attempt.output)) and output.off
        for scope, attempt in context.attempts()
    )


def switch_on_again(context: Context) -> None:
    """Start each output that is off and still wanted, earliest first."""
    for scope, key in tuple(_outputs(context)):
        output = scope.outputs[key]
        if not output.off or output.fault in _REFUSED:
            continue
        if context.doubted_since is not None and doses.is_spent(context, scope, key):
            continue
        if output.flag:
            variables.set_flag(context, scope, context.action(scope, output.action).name, on=True)
        unconfirmed = [a for a in stopping.starts(context, scope, key) if a.fault or a.cut_off]
        for attempt in unconfirmed:
            if attempt.purpose is Purpose.RESUME:  # It has been off since before that attempt.
                output = scope.outputs[key] = replace(
                    output, since=min(output.since, attempt.since)
                )
            if attempt.purpose is not Purpose.START:
                attempts.give_up(context, scope, attempt)
        starts = [attempt for attempt in unconfirmed if attempt.purpose is Purpose.START]
        for attempt in starts:
            switching.try_again(context, scope, attempt)
        if not starts:
            attempts.launch(context, scope, _resume_for(context, scope, key, output))


def hold_by_equipment(context: Context, hold: EquipmentHold) -> None:
    """Hold the job. If the outputs are off, count nothing since then as done."""
    context.note(notes.HeldByEquipment(hold.reason, hold.outputs_off, hold.off_seconds))
    context.interrupt(Happening.EQUIPMENT_HOLD, hold.reason)
    if hold.outputs_off:
        since = context.now.steady - milliseconds(hold.off_seconds)
        _turn_clock_back(context, since)
        for scope, key in _outputs(context):
            output = scope.outputs[key]
            if output.off:  # The equipment may have switched it off before the pause did.
                scope.outputs[key] = replace(output, since=min(since, output.since))
            elif output.has_stop and _is_commanded(context, scope, output):
                _mark(context, scope, key, Off.LOST, max(since, output.since))


def _pause(context: Context, scope: Scope, key: str, pause_type: str) -> None:
    output = scope.outputs[key]
    commanded = _is_commanded(context, scope, output)
    if not (output.flag or (commanded and (pause_type or output.has_stop))):
        return
    since = output.since if output.off else context.now.steady
    _mark(context, scope, key, Off.PAUSED if pause_type else Off.STOPPED, since)
    if output.flag:
        variables.set_flag(context, scope, context.action(scope, output.action).name, on=False)
    stop = stopping.stop_for(context, key, output)
    if pause_type:
        pause = replace(stop, id=context.derive(output.cause, "pause"), purpose=Purpose.PAUSE)
        attempts.launch(context, scope, replace(pause, command=pause_type, handler=""))
    elif output.has_stop:
        attempts.launch(context, scope, stop)


def _mark(context: Context, scope: Scope, key: str, how: Off, since: int) -> None:
    """Record that an output is off, and stop waiting for the starts that are under way.

    Their replies still count. A start goes on being waited for if the equipment will resume it.
    """
    scope.outputs[key] = replace(scope.outputs[key], off=how, since=since)
    resumable = how is not Off.STOPPED and _resume_type(context, scope, key)
    for attempt in tuple(stopping.starts(context, scope, key)):
        if attempt.fault or attempt.cut_off or (resumable and attempt.purpose is Purpose.START):
            continue
        if attempt.purpose is Purpose.REPEAT:
            attempts.give_up(context, scope, attempt)
        else:
            attempts.withdraw(context, scope, attempt)
            scope.attempts[attempt.id] = replace(attempt, deadline=None, cut_off=True)


def _resume_for(context: Context, scope: Scope, key: str, output: Output) -> Attempt:
    return Attempt(
        context.derive(output.cause, "resume"),
        output.action,
        Purpose.RESUME,
        output.visit,
        parameters=output.latest_parameters,
        retries=context.action(scope, output.action).retries,
        output=key,
        times=output.times,
        command=_resume_type(context, scope, key),
    )


def _turn_clock_back(context: Context, steady: int) -> None:
    """Set the chart's clock back to a steady time, but not to before the last Resume."""
    run = context.run
    run.frozen_at = to = min(context.chart_time, max(0, max(steady, run.resumed) - run.origin))
    for scope in run.scopes.values():
        ahead = {each.id: each.since - to for each in scope.visits.values() if each.since > to}
        for visit_id, by in ahead.items():
            deadline = scope.visits[visit_id].deadline
            scope.revise(visit_id, since=to, deadline=deadline and deadline - by)
        scope.delays = tuple(replace(d, at=d.at - ahead.get(d.visit, 0)) for d in scope.delays)
        scope.selections = {name: min(since, to) for name, since in scope.selections.items()}
        scope.since = min(scope.since, to)


def _outputs(context: Context) -> Iterator[tuple[Scope, str]]:
    return ((scope, key) for scope in context.run.scopes.values() for key in tuple(scope.outputs))


def _actions(context: Context, scope: Scope, key: str) -> list[Action]:
    """The action that started an output last, and those that keep it on."""
    keepers = (each.action for each in scope.activations if context.output_key(scope, each) == key)
    return [context.action(scope, index) for index in (scope.outputs[key].action, *keepers)]


def _resume_type(context: Context, scope: Scope, key: str) -> str:
    return next(
        (each.resume_type for each in _actions(context, scope, key) if each.resume_type), ""
    )


def _is_commanded(context: Context, scope: Scope, output: Output) -> bool:
    return context.action(scope, output.action).interaction in _COMMANDS
