"""The life of one chart, the job's or a sub-recipe's: its start, hooks, end and abort."""

from graph.chart.recipe import Hook, Mode
from graph.job import notes
from graph.job.attempt import Attempt, Purpose
from graph.job.lifecycle import INTERRUPTED, UNDER_WAY, Happening, Method, Outcome
from graph.job.scope import Scope, Stage
from graph.job.visit import Ending
from graph.names import fold
from graph.rules import (
    attempts,
    flow,
    inbox,
    materials,
    pauses,
    preparing,
    stopping,
    sub_recipes,
    switching,
    variables,
)
from graph.rules.context import Context, Fatal, Unworkable

_PAUSE_HOOKS = (Hook.PAUSE, Hook.RESUME)


def follow_pause_and_resume(context: Context) -> None:
    """Bring the outputs, the hooks and the chart's clock in line with the job's state.

    In a pause, outputs go off and `on_pause` runs. At Resume, `on_resume` runs, then the outputs go
    on again, and then the clock starts. Actions that had failed are tried again last.
    """
    run = context.run
    interrupted = run.state in INTERRUPTED
    if interrupted:
        pauses.switch_off(context)
    for scope in tuple(run.scopes.values()):
        if scope.paused != interrupted and scope.stage in (Stage.STARTING, Stage.RUNNING):
            _run_pause_hook(context, scope, interrupted)
    if context.frozen and run.state not in INTERRUPTED:
        _resume(context)
    for scope in tuple(run.scopes.values()):
        for attempt in [each for each in scope.attempts.values() if each.fault or each.cut_off]:
            if not context.frozen and attempt.id in scope.attempts:
                switching.try_again(context, scope, attempt)


def evolve(context: Context, scope: Scope) -> None:
    """Take a chart as far as it can go without a new input. It is called until nothing changes."""
    if scope.must_end and scope.stage not in (Stage.ENDING, Stage.OVER):
        _end(context, scope)
    if (
        scope.stage is Stage.NEW
        and not context.frozen
        and not sub_recipes.must_wait(context, scope)
    ):
        scope.stage = Stage.STARTING
        context.note(notes.ChartStarted(scope.label, scope.id, scope.master))
        _run_hook(context, scope, Hook.START)
    if scope.stage is Stage.STARTING and not context.frozen and not _awaits_hook(scope, Hook.START):
        scope.stage, scope.since = Stage.RUNNING, context.chart_time
        routes = context.run.chart(scope).routes
        begin_at = "" if scope.caller else context.run.begin_at
        first = routes.entry(begin_at) if begin_at else routes.initial
        flow.enter(context, scope, first, context.derive(scope.id, "first"))
    if scope.stage is Stage.RUNNING:
        switching.run_timers(context, scope)
        flow.move_all(context, scope)
    wound_up = scope.stage is Stage.ENDING or scope.fault
    if wound_up and not scope.attempts and not context.children(scope):
        _finish(context, scope)


def abort(context: Context, fatal: Fatal) -> None:
    """End every leg and sub-recipe at once. Only stop commands and `on_abort` go on.

    If the fault is in a sub-recipe whose caller catches it, only that sub-recipe is ended so.
    """
    run = context.run
    caught = sub_recipes.catch(context, fatal.scope) if run.state in UNDER_WAY else None
    scopes = (context.family(caught) if caught else list(run.scopes.values()))[::-1]
    if caught:
        for scope in scopes:
            scope.fault = scope.fault or fatal.reason
    else:
        run.outcome, run.reason = fatal.outcome, fatal.reason
        run.unworkable = isinstance(fatal, Unworkable)
    for scope in scopes:
        _wind_up(context, scope, fatal.reason, fatal.visit)
    for scope in scopes:
        running, scope.stage = scope.stage not in (Stage.NEW, Stage.OVER), Stage.OVER
        for attempt in tuple(scope.attempts.values()):
            if attempt.hook is Hook.STOP:
                attempts.give_up(context, scope, attempt)
        if running:
            _run_hook(context, scope, Hook.ABORT)
    if not caught:
        _conclude(context, Method.ABORT)


def _run_pause_hook(context: Context, scope: Scope, interrupted: bool) -> None:
    """Run `on_pause` or `on_resume` in place of the other.

    An action of `on_resume` that holds the job stays, so that an operator can skip it.
    """
    scope.paused = interrupted
    context.run.interruptions += 1
    for attempt in tuple(scope.attempts.values()):
        if attempt.hook in _PAUSE_HOOKS and not (interrupted and attempt.fault):
            del scope.attempts[attempt.id]
    _run_hook(context, scope, Hook.PAUSE if interrupted else Hook.RESUME, context.run.interruptions)


def _resume(context: Context) -> None:
    """Take a job that has been resumed as far towards starting its chart's clock as it can go."""
    run = context.run
    if any(attempt.hook is Hook.RESUME for _, attempt in context.attempts()):
        return
    if pauses.is_switching_off(context) or flow.take_forced_exits(context):
        return
    pauses.switch_on_again(context)
    if all(each.purpose is not Purpose.RESUME or each.fault for _, each in context.attempts()):
        inbox.extend_for_pause(context)
        run.origin, run.frozen_at = context.now.steady - context.chart_time, None
        run.resumed = context.now.steady
        for scope in run.scopes.values():
            scope.skipped_on_resume = ()


def _end(context: Context, scope: Scope) -> None:
    """End a chart and its sub-recipes in the order of an abort: all stops, then the `on_stop`s."""
    family = context.family(scope)
    ending = [each for each in family if each.stage not in (Stage.ENDING, Stage.OVER)]
    started = [each for each in ending if each.stage is not Stage.NEW]
    for each in ending:
        each.stage = Stage.ENDING
        context.note(notes.ChartEnding(each.label))
    for each in reversed(ending):
        _wind_up(context, each, context.run.reason or "its sub-recipe was stopped")
    for each in reversed(started):
        _run_hook(context, each, Hook.STOP)


def _wind_up(context: Context, scope: Scope, reason: str, blamed: str = "") -> None:
    """Give up what is under way, and switch off everything that is on."""
    for attempt in tuple(scope.attempts.values()):
        if not attempt.certain:
            attempts.give_up(context, scope, attempt)
    materials.record_cut_short(context, scope)
    for visit_id in tuple(scope.visits):
        ending = Ending.FAILED if visit_id == blamed else Ending.CANCELLED
        flow.close(context, scope, visit_id, ending, reason)
    scope.tripped = ()
    stopping.switch_off_all(context, scope)


def _finish(context: Context, scope: Scope) -> None:
    """End a chart that has wound up.

    A sub-recipe hands its `returns`, or its fault, to the chart that called it.
    """
    run = context.run
    scope.stage = Stage.OVER
    if scope.caller is None:
        run.outcome = run.outcome or Outcome.COMPLETED
        _conclude(context, Method.STOP if run.outcome is Outcome.STOPPED else Happening.CHART_ENDS)
        return
    del run.scopes[scope.id]
    context.note(notes.SubRecipeEnded(scope.label, scope.id, scope.master))
    parent = run.scopes[scope.caller.scope]
    action = context.action(parent, scope.caller.action)
    returned = {
        here: scope.variables[fold(there)].value
        for here, there in action.returns.items()
        if fold(there) in scope.variables
    }
    attempt = parent.attempts.get(scope.id)
    if attempt and not attempt.fault:
        attempts.conclude(context, parent, attempt, None if scope.fault else returned, scope.fault)
    elif action.mode is Mode.CANCEL and not scope.fault:
        variables.take_returns(context, parent, fold(action.name), returned)


def _conclude(context: Context, cause: Method | Happening) -> None:
    run = context.run
    run.ended, run.interruption, run.signals, run.read_at = context.now.wall, "", {}, {}
    inbox.empty(context)
    context.follow(cause, run.reason)


def _run_hook(context: Context, scope: Scope, hook: Hook, occasion: int = 0) -> None:
    for index, _ in context.run.chart(scope).of_hook(hook):
        if index in scope.skipped_on_resume:
            continue
        attempt = Attempt(
            context.derive(scope.id, index, occasion),
            index,
            Purpose.HOOK,
            hook=hook,
            events_before=context.run.early_event_count,
        )
        attempts.launch(context, scope, preparing.prepare(context, scope, attempt))


def _awaits_hook(scope: Scope, hook: Hook) -> bool:
    return any(attempt.hook is hook for attempt in scope.attempts.values())
