"""The life of one chart, the job's or a sub-recipe's: its start, hooks, end and abort."""

from graph.chart.recipe import Hook, Mode
from graph.job import notes
from graph.job.lifecycle import INTERRUPTED, Happening, Method, Outcome
from graph.job.scope import Attempt, Ending, Purpose, Scope, Stage
from graph.names import fold
from graph.rules import activations, attempts, flow, inbox, switching, variables
from graph.rules.context import Context, Fatal

_PAUSE_HOOKS = (Hook.PAUSE, Hook.RESUME)


def follow_pause_and_resume(context: Context) -> None:
    """Run `on_pause` or `on_resume` if the job has been interrupted or resumed.

    The chart's clock starts again only when `on_resume` is complete. Actions that had failed are
    then tried again.
    """
    run = context.run
    interrupted = run.state in INTERRUPTED
    for scope in tuple(run.scopes.values()):
        if scope.paused != interrupted and scope.stage in (Stage.STARTING, Stage.RUNNING):
            scope.paused = interrupted
            run.interruptions += 1
            for attempt in tuple(scope.attempts.values()):
                if attempt.hook in _PAUSE_HOOKS:
                    del scope.attempts[attempt.id]
            _run_hook(context, scope, Hook.PAUSE if interrupted else Hook.RESUME, run.interruptions)
    if run.frozen_at is None or run.state in INTERRUPTED:
        return
    if all(attempt.hook is not Hook.RESUME for _, attempt in context.attempts()):
        run.origin, run.frozen_at = context.now.steady - run.frozen_at, None
        for scope, attempt in context.attempts():
            if attempt.fault:
                switching.try_again(context, scope, attempt)


def evolve(context: Context, scope: Scope) -> None:
    """Take a chart as far as it can go without a new input. It is called until nothing changes."""
    if scope.must_end and scope.stage not in (Stage.ENDING, Stage.OVER):
        started = scope.stage is not Stage.NEW
        scope.stage = Stage.ENDING
        context.note(notes.ChartEnding(scope.label))
        _wind_up(context, scope, context.run.reason or "its sub-recipe was stopped")
        if started:
            _run_hook(context, scope, Hook.STOP)
    if scope.stage is Stage.NEW and not context.frozen and not _follows_earlier_try(context, scope):
        scope.stage = Stage.STARTING
        context.note(notes.ChartStarted(scope.label, scope.id, scope.master))
        _run_hook(context, scope, Hook.START)
    if scope.stage is Stage.STARTING and not context.frozen and not _awaits_hook(scope, Hook.START):
        scope.stage = Stage.RUNNING
        routes = context.run.chart(scope).routes
        begin_at = "" if scope.caller else context.run.begin_at
        first = routes.entry(begin_at) if begin_at else routes.initial
        flow.enter(context, scope, first, context.derive(scope.id, "first"))
    if scope.stage is Stage.RUNNING:
        switching.run_timers(context, scope)
        for visit_id in tuple(scope.visits):
            if visit := scope.visits.get(visit_id):
                flow.move(context, scope, visit)
    if scope.stage is Stage.ENDING and not scope.attempts and not context.children(scope):
        _finish(context, scope)


def abort(context: Context, fatal: Fatal) -> None:
    """End every leg and sub-recipe at once. Only stop commands and `on_abort` go on."""
    run = context.run
    run.outcome, run.reason = fatal.outcome, fatal.reason
    scopes = tuple(reversed(run.scopes.values()))
    for scope in scopes:
        _wind_up(context, scope, fatal.reason, fatal.visit)
    for scope in scopes:
        started, scope.stage = scope.stage is not Stage.NEW, Stage.OVER
        for attempt in tuple(scope.attempts.values()):
            if attempt.hook is Hook.STOP:
                attempts.give_up(context, scope, attempt)
        if started:
            _run_hook(context, scope, Hook.ABORT)
    _conclude(context, Method.ABORT)


def _wind_up(context: Context, scope: Scope, reason: str, blamed: str = "") -> None:
    """Give up what is under way, and switch off everything that is on."""
    for attempt in tuple(scope.attempts.values()):
        if not attempt.certain:
            attempts.give_up(context, scope, attempt)
    for visit_id in tuple(scope.visits):
        ending = Ending.FAILED if visit_id == blamed else Ending.CANCELLED
        flow.close(context, scope, visit_id, ending, reason)
    for child, _ in context.children(scope):
        child.must_end = True
    scope.activations, scope.delays = (), ()
    activations.switch_off_unneeded(context, scope)


def _finish(context: Context, scope: Scope) -> None:
    """End a chart that has wound up.

    A sub-recipe hands its `returns` to the chart that called it.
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
        attempts.conclude(context, parent, attempt, returned)
    elif action.mode is Mode.CANCEL:
        variables.absorb(context, parent, fold(action.name), returned)


def _conclude(context: Context, cause: Method | Happening) -> None:
    run = context.run
    run.ended, run.interruption, run.signals = context.now.wall, "", {}
    inbox.empty(context)
    context.follow(cause, run.reason)


def _run_hook(context: Context, scope: Scope, hook: Hook, occasion: int = 0) -> None:
    for index, _ in context.run.chart(scope).of_hook(hook):
        attempt = Attempt(
            context.derive(scope.id, index, occasion),
            index,
            Purpose.HOOK,
            hook=hook,
            events_before=context.run.early_event_count,
        )
        attempts.launch(context, scope, attempts.prepare(context, scope, attempt))


def _follows_earlier_try(context: Context, scope: Scope) -> bool:
    """Whether a sub-recipe is being retried, and its earlier try has not yet stopped."""
    return any(
        other.caller == scope.caller for other in context.run.scopes.values() if other.must_end
    )


def _awaits_hook(scope: Scope, hook: Hook) -> bool:
    return any(attempt.hook is hook for attempt in scope.attempts.values())
