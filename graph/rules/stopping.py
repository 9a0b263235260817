"""Switching one output off, and knowing when the equipment has said that it is off."""

from collections.abc import Iterator

from graph.chart.qualifiers import RULES
from graph.chart.recipe import Interaction
from graph.copying import replace
from graph.job import notes
from graph.job.attempt import Attempt, Purpose
from graph.job.output import Off, Output
from graph.job.scope import Scope
from graph.job.visit import Visit
from graph.rules import attempts, sub_recipes, variables
from graph.rules.context import Context

_WAITS = (Interaction.PULL_EVENT, Interaction.PROMPT, Interaction.ACQUIRE)


def switch_off(context: Context, scope: Scope, key: str, *, awaited: bool = False) -> None:
    """Give up what an output was doing, and send its stop command if it has one.

    The output's last visit waits for the answer. With `awaited`, every step of the chart does.
    """
    output = scope.outputs.pop(key)
    action = context.action(scope, output.action)
    context.note(notes.OutputSwitchedOff(scope.label + action.step, action.name))
    for attempt in tuple(starts(context, scope, key)):
        waits = context.action(scope, attempt.action).interaction in _WAITS
        repeats = attempt.purpose is Purpose.REPEAT
        if waits or repeats or blocks_its_stop(context, scope, output, attempt):
            attempts.give_up(context, scope, attempt)
        else:  # Its reply still counts, but a retry would switch it on again.
            scope.attempts[attempt.id] = replace(attempt, retries=0)
    for child, caller in reversed(sub_recipes.of_output(context, scope, key)):
        child.caller = replace(caller, visit=output.visit, awaited=awaited)
        switch_off_all(context, child)
    if output.flag:
        variables.set_flag(context, scope, action.name, on=False)
    if output.has_stop and output.off is not Off.STOPPED:
        attempts.launch(context, scope, replace(stop_for(context, key, output), awaited=awaited))


def blocks_its_stop(context: Context, scope: Scope, output: Output, start: Attempt) -> bool:
    """Whether a start is a running handler, for whose end the output's stop handler would wait."""
    calls = attempts.interaction_of(context, scope, start) is Interaction.CALL
    running = start.purpose is not Purpose.REPEAT and not (start.fault or start.cut_off)
    return calls and running and bool(output.stop_handler)


def switch_off_all(context: Context, scope: Scope) -> None:
    """Tell a chart to end, and switch off all that it has on: its sub-recipes' outputs first."""
    for each in reversed(context.family(scope)):
        each.must_end, each.activations, each.delays = True, (), ()
        for key in reversed(tuple(each.outputs)):
            switch_off(context, each, key)


def stop_for(context: Context, key: str, output: Output) -> Attempt:
    """The attempt that stops an output, by its command or its handler."""
    handler = "" if output.stop_type else output.stop_handler
    return Attempt(
        context.derive(output.cause, "stop"),
        output.action,
        Purpose.STOP,
        output.visit,
        parameters=output.parameters,
        output=key,
        times=output.times,
        command="" if handler else output.stop_type or output.reset_type,
        handler=handler,
        start=output.start,
    )


def starts(context: Context, scope: Scope, key: str) -> Iterator[Attempt]:
    """The unfinished attempts that start, repeat or resume the output with this key."""
    for attempt in [each for each in scope.attempts.values() if each.output in (key, "")]:
        if (
            attempt.switches_on
            and context.output_key(scope, attempt) == key
            and RULES[context.action(scope, attempt.action).qualifier].stays_on
        ):
            yield attempt


def await_stops_of(context: Context, scope: Scope, index: int) -> None:
    """Have every step wait for the unanswered stops of an action's name, whoever caused them."""
    name = context.key(scope, index)
    for attempt in tuple(scope.attempts.values()):
        if attempt.purpose is Purpose.STOP and context.key(scope, attempt.action) == name:
            scope.attempts[attempt.id] = replace(attempt, awaited=True)
    for child, caller in context.children(scope):
        if child.must_end and context.key(scope, caller.action) == name:
            child.caller = replace(caller, awaited=True)


def is_stopping(context: Context, scope: Scope, visit: Visit) -> bool:
    """Whether a step's actions must wait, because something is not yet known to be off."""
    ours = [each for each in scope.attempts.values() if each.awaited or each.visit == visit.id]
    return any(each.purpose is Purpose.STOP for each in ours) or any(
        child.must_end and (caller.awaited or caller.visit == visit.id)
        for child, caller in context.children(scope)
    )
