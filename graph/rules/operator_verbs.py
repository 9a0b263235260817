"""What the MES and operators can do to a job."""

from graph.chart.recipe import Hook, Interaction
from graph.job import notes
from graph.job.attempt import Attempt, Status
from graph.job.inputs import Answer, Call, Commission, Revoke, SetVariable, SingleStep, Skip
from graph.job.lifecycle import (
    INTERRUPTED,
    QUEUED,
    TRANSITIONS,
    UNDER_WAY,
    Happening,
    Method,
    Outcome,
    Refusal,
    State,
    describe,
    invalid_request,
    methods_in,
    wrong_state,
)
from graph.job.parameters import answer_faults
from graph.job.run import Run
from graph.job.scope import Scope
from graph.job.values import require_room, size_of
from graph.names import fold, quote, suggest
from graph.rules import attempts, bounds, guards, inbox, preparing, variables
from graph.rules.context import Context, Fatal


def require_state(run: Run, method: Method) -> None:
    if (method, run.state) not in TRANSITIONS:
        allowed = ", ".join(methods_in(run.state)) or "nothing"
        raise _wrong_state(run, f"{method} is not allowed there; it takes {allowed}")


def call(context: Context, request: Call) -> None:
    run, method = context.run, request.method
    require_state(run, method)
    context.cause = request.cause
    context.note(notes.MethodCalled(method, request.by, request.comment))
    by = f" by {request.by}" if request.by else ""
    comment = f": {request.comment}" if request.comment else ""
    match method:
        case Method.ABORT:
            raise Fatal(Outcome.ABORTED, f"aborted{by} {_describe_progress(context)}{comment}")
        case Method.STOP:  # The state changes once the stop commands are answered.
            if run.root and not run.root.must_end:
                run.outcome, run.root.must_end = Outcome.STOPPED, True
                run.stop_cause = request.cause
                run.reason = f"stopped{by} {_describe_progress(context)}{comment}"
        case Method.PAUSE:
            context.interrupt(method, f"paused{by}{comment}")
        case Method.RESUME:
            _resume(context)
        case _:
            run.order = request.order or run.order
            context.follow(method)
    if not run.open:
        inbox.empty(context)


def answer(context: Context, given: Answer) -> None:
    scope, attempt = _attempt(context, given.attempt, "that prompt is no longer open")
    action = context.action(scope, attempt.action)
    if attempts.interaction_of(context, scope, attempt) is not Interaction.PROMPT or attempt.fault:
        raise _wrong_state(context.run, f"action {quote(action.name)} is not an open prompt")
    if faults := answer_faults(action.fields, given.values):
        raise invalid_request("; ".join(faults))
    bounds.require_allowed(context, scope, given.values)
    require_room(size_of(given.values))
    context.note(notes.PromptAnswered(action.name, given.values, given.by))
    attempts.conclude(context, scope, attempt, given.values)


def set_variable(context: Context, change: SetVariable) -> None:
    run = context.run
    scope = run.scopes.get(change.scope) if change.scope else run.root
    if scope is None or run.state not in UNDER_WAY:
        raise _wrong_state(run, "variables can be set only while their chart runs")
    variables.override(context, scope, change)


def skip(context: Context, request: Skip) -> None:
    scope, attempt = _attempt(context, request.attempt, "that action is no longer held")
    name = context.action(scope, attempt.action).name
    if not attempt.fault or context.run.state not in INTERRUPTED:
        raise _wrong_state(
            context.run, f"action {quote(name)} is not held, so it cannot be skipped"
        )
    if context.action(scope, attempt.action).acquires:
        raise wrong_state(
            f"action {quote(name)} acquires shared equipment, so it cannot be skipped; "
            "retry it, or advance its step"
        )
    context.note(notes.ActionSkipped(name, request.by, request.reason))
    attempts.finish(context, scope, attempt, Status.SKIPPED, attempt.fault.data)
    if attempt.hook is Hook.RESUME:
        scope.skipped_on_resume += (attempt.action,)
    if context.run.state is State.HELD and not any(other.fault for _, other in context.attempts()):
        _resume(context, stepping=context.run.stepping)


def revoke(context: Context, request: Revoke) -> None:
    """Hold the job because one of its tasks was revoked.

    The task may be a step's, a branch's callback or a handler's. A handler that is running is
    allowed to finish.
    """
    steps = [s.label + v.place.name for s, v in context.visits() if v.id == request.task]
    if found := context.find_attempt(request.task):
        scope, attempt = found
        steps.append(scope.label + (attempt.hook or context.action(scope, attempt.action).step))
    if not steps or context.run.state not in UNDER_WAY:
        raise _wrong_state(context.run, "that step has already ended")
    by = f" by {request.by}" if request.by else ""
    context.note(notes.TaskRevoked(steps[0], request.by))
    context.interrupt(Happening.HOLD, f"step {quote(steps[0])} was revoked{by}")


def commission(context: Context, request: Commission) -> None:
    run = context.run
    if not run.open:
        raise _wrong_state(run, "it has no steps left to run")
    chart = run.order.master.chart
    if request.breakpoints is not None:
        for label in request.breakpoints:
            _require_step(run, label)
        run.breakpoints = request.breakpoints
    if request.begin_at is not None:
        if run.state not in QUEUED:
            raise _wrong_state(run, "the step to begin at must be chosen before it starts")
        if name := request.begin_at:
            _require_step(run, name)
            if fold(name) not in chart.steps or chart.routes.parallel_placement(name):
                raise invalid_request(
                    f"cannot begin at {quote(name)}, inside a parallel leg or sub-recipe"
                )
        run.begin_at = request.begin_at
    context.note(notes.Commissioned(run.breakpoints, run.begin_at, request.by))


def single_step(context: Context, request: SingleStep) -> None:
    require_state(context.run, Method.RESUME)
    context.note(notes.SingleStepped(request.by))
    _resume(context, stepping=True)


def _resume(context: Context, *, stepping: bool = False) -> None:
    guards.require_clear(context)
    context.run.interruption, context.run.stepping = "", stepping
    context.follow(Method.RESUME)


def _require_step(run: Run, label: str) -> None:
    """Refuse a label that names no step. A sub-recipe's step is written `action/step`."""
    steps = [step.name for m in run.order.masters.values() for step in m.chart.recipe.steps]
    own = run.order.master.chart.steps
    if fold(label) not in own and not any(fold(label).endswith("/" + fold(s)) for s in steps):
        raise invalid_request(f"no step {quote(label)}{suggest(label, steps)}")


def _describe_progress(context: Context) -> str:
    waits = [
        preparing.describe(context, s, a) for s, a in context.attempts() if a.visit in s.visits
    ]
    places = [quote(scope.label + visit.place.name) for scope, visit in context.visits()]
    if waits:
        return f"during {', '.join(waits[:3])}"
    if places:
        return f"at {', '.join(places[:3])}"
    return "before it started" if context.run.started is None else "while no step was active"


def _attempt(context: Context, attempt_id: str, otherwise: str) -> tuple[Scope, Attempt]:
    if found := context.find_attempt(attempt_id):
        return found
    raise _wrong_state(context.run, otherwise)


def _wrong_state(run: Run, rest: str) -> Refusal:
    return wrong_state(f"job {quote(run.order.job_id)} is {describe(run.state)}, and {rest}")
