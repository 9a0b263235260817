"""The life of one chart, the job's or a sub-recipe's: its start, its hooks, and its two ends."""

from graph.chart.recipe import Hook, Mode, fold
from graph.job.effects import Ending
from graph.job.lifecycle import INTERRUPTED, Happening, Method, Outcome
from graph.job.scope import Attempt, Purpose, Scope, Stage
from graph.rules import activations, attempts, flow, inbox, switching, variables
from graph.rules.context import Fatal, Turn

_PAUSE_HOOKS = (Hook.PAUSE, Hook.RESUME)


def mind_interruption(turn: Turn) -> None:
    """Run `on_pause` and `on_resume`, and let the chart's clock go once the latter is complete."""
    run = turn.run
    interrupted = run.state in INTERRUPTED
    for scope in tuple(run.scopes.values()):
        if scope.paused != interrupted and scope.stage in (Stage.STARTING, Stage.RUNNING):
            scope.paused = interrupted
            run.interruptions += 1
            for attempt in tuple(scope.attempts.values()):
                if attempt.hook in _PAUSE_HOOKS:
                    del scope.attempts[attempt.id]
            _run_hook(turn, scope, Hook.PAUSE if interrupted else Hook.RESUME, run.interruptions)
    if run.frozen_at is None or run.state in INTERRUPTED:
        return
    if all(attempt.hook is not Hook.RESUME for _, attempt in turn.attempts()):
        run.origin, run.frozen_at = turn.now.steady - run.frozen_at, None
        for scope, attempt in turn.attempts():
            if attempt.fault:
                switching.try_again(turn, scope, attempt)


def evolve(turn: Turn, scope: Scope) -> None:
    """Do all that a chart can do without a new input. It is called until nothing changes."""
    if scope.must_end and scope.stage not in (Stage.ENDING, Stage.OVER):
        started = scope.stage is not Stage.NEW
        scope.stage = Stage.ENDING
        turn.note("ending", scope=scope.label)
        _wind_up(turn, scope, turn.run.reason or "its sub-recipe was stopped")
        if started:
            _run_hook(turn, scope, Hook.STOP)
    if scope.stage is Stage.NEW and not turn.frozen and not _follows_earlier_try(turn, scope):
        scope.stage = Stage.STARTING
        turn.note("chart", scope=scope.label, id=scope.id, work_master=scope.master)
        _run_hook(turn, scope, Hook.START)
    if scope.stage is Stage.STARTING and not turn.frozen and not _awaits_hook(scope, Hook.START):
        scope.stage = Stage.RUNNING
        routes = turn.run.chart(scope).routes
        begin_at = "" if scope.caller else turn.run.begin_at
        first = routes.entry(begin_at) if begin_at else routes.initial
        flow.enter(turn, scope, first, turn.derive(scope.id, "first"))
    if scope.stage is Stage.RUNNING:
        switching.mind_timers(turn, scope)
        for visit_id in tuple(scope.visits):
            if visit := scope.visits.get(visit_id):
                flow.move(turn, scope, visit)
    if scope.stage is Stage.ENDING and not scope.attempts and not turn.children(scope):
        _finish(turn, scope)


def abort(turn: Turn, fatal: Fatal) -> None:
    """End every leg and sub-recipe at once. Only stop commands and `on_abort` go on."""
    run = turn.run
    run.outcome, run.reason = fatal.outcome, fatal.reason
    scopes = tuple(reversed(run.scopes.values()))
    for scope in scopes:
        _wind_up(turn, scope, fatal.reason, fatal.visit)
    for scope in scopes:
        started, scope.stage = scope.stage is not Stage.NEW, Stage.OVER
        for attempt in tuple(scope.attempts.values()):
            if attempt.hook is Hook.STOP:
                attempts.give_up(turn, scope, attempt)
        if started:
            _run_hook(turn, scope, Hook.ABORT)
    _conclude(turn, Method.ABORT)


def _wind_up(turn: Turn, scope: Scope, reason: str, blamed: str = "") -> None:
    """Give up what is under way, and switch off everything that is on."""
    for attempt in tuple(scope.attempts.values()):
        if not attempt.certain:
            attempts.give_up(turn, scope, attempt)
    for visit_id in tuple(scope.visits):
        ending = Ending.FAILED if visit_id == blamed else Ending.CANCELLED
        flow.close(turn, scope, visit_id, ending, reason)
    for child, _ in turn.children(scope):
        child.must_end = True
    scope.holds, scope.delays = (), ()
    activations.switch_off_unheld(turn, scope)


def _finish(turn: Turn, scope: Scope) -> None:
    run = turn.run
    scope.stage = Stage.OVER
    if scope.caller is None:
        run.outcome = run.outcome or Outcome.COMPLETED
        _conclude(turn, Method.STOP if run.outcome is Outcome.STOPPED else Happening.CHART_ENDS)
        return
    del run.scopes[scope.id]
    turn.note("returned", scope=scope.label, id=scope.id, work_master=scope.master)
    parent = run.scopes[scope.caller.scope]
    action = turn.action(parent, scope.caller.action)
    returned = {
        here: scope.variables[fold(there)].value
        for here, there in action.returns.items()
        if fold(there) in scope.variables
    }
    attempt = parent.attempts.get(scope.id)
    if attempt and not attempt.fault:
        attempts.conclude(turn, parent, attempt, returned)
    elif action.mode is Mode.CANCEL:
        variables.absorb(turn, parent, fold(action.name), returned)


def _conclude(turn: Turn, cause: Method | Happening) -> None:
    run = turn.run
    run.ended, run.interruption, run.signals = turn.now.wall, "", {}
    inbox.empty(turn)
    turn.follow(cause, run.reason)


def _run_hook(turn: Turn, scope: Scope, hook: Hook, occasion: int = 0) -> None:
    for index, _ in turn.run.chart(scope).of_hook(hook):
        attempt = Attempt(
            turn.derive(scope.id, index, occasion),
            index,
            Purpose.HOOK,
            hook=hook,
            events_before=turn.run.events_held,
        )
        attempts.launch(turn, scope, attempts.prepare(turn, scope, attempt))


def _follows_earlier_try(turn: Turn, scope: Scope) -> bool:
    """Whether a sub-recipe that is tried again must first let its last try stop."""
    return any(other.caller == scope.caller for other in turn.run.scopes.values() if other.must_end)


def _awaits_hook(scope: Scope, hook: Hook) -> bool:
    return any(attempt.hook is hook for attempt in scope.attempts.values())
