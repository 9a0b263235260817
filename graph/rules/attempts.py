"""An action under way: starting it, and each way that it can end."""

from typing import Any

import msgspec

from graph import limits
from graph.chart.recipe import Action, Hook, Interaction, Mode, Policy
from graph.clock import milliseconds
from graph.copying import replace
from graph.expressions import EvaluationError, evaluate, expand
from graph.job import notes
from graph.job.effects import Command, SendCall, StopFailed, Withdraw
from graph.job.lifecycle import UNDER_WAY, Happening, Outcome
from graph.job.scope import Attempt, Caller, Purpose, Result, Scope, Status
from graph.job.values import TooLarge
from graph.names import quote
from graph.nesting import nests_too_deep
from graph.rules import inbox, variables
from graph.rules.context import Context, Fatal
from graph.rules.lookup import reader


def describe(context: Context, scope: Scope, attempt: Attempt) -> str:
    """Name an attempt for a message, as in `action "fill" of step "Fill"`."""
    action = context.action(scope, attempt.action)
    owner = attempt.hook or f"step {quote(scope.label + action.step)}"
    stop = "the stop command of " if attempt.purpose is Purpose.STOP else ""
    return f"{stop}action {quote(action.name)} of {owner}"


def prepare(context: Context, scope: Scope, attempt: Attempt) -> Attempt:
    """Work out the `${...}` in an attempt's parameters.

    A value that cannot be worked out aborts the job. But a command that must be sent whatever
    happens gets null in its place.
    """
    action = context.action(scope, attempt.action)
    room = limits.MESSAGE_BYTES

    def fitting(value: Any) -> Any:
        nonlocal room
        encoded = msgspec.json.encode(value)
        if (room := room - len(encoded)) < 0:
            raise EvaluationError(f"the parameters would take over {limits.MESSAGE_BYTES} bytes")
        if nests_too_deep(encoded):
            raise EvaluationError(f"it is nested deeper than {limits.JSON_DEPTH} levels")
        return value

    def value_of(text: str) -> Any:
        expression = context.run.chart(scope).expression(text)
        try:
            evaluation = evaluate(expression, reader(context, scope), context.chart_time)
            if evaluation.value is not None:
                return fitting(evaluation.value)
            fault = "it is unknown"
        except EvaluationError as error:
            fault = str(error)
        if attempt.certain:
            return None
        reason = f"{describe(context, scope, attempt)} cannot work out {quote(text)}: {fault}"
        raise Fatal(Outcome.CHART_ERROR, reason, attempt.visit)

    return replace(attempt, parameters=expand(action.parameters, value_of), retries=action.retries)


def launch(context: Context, scope: Scope, attempt: Attempt, stop_type: str = "") -> None:
    """Start a prepared attempt. If `stop_type` is given, the attempt sends that command."""
    action = context.action(scope, attempt.action)
    timeout = timeout_of(action, attempt)
    clock = context.now.steady if attempt.unpausable else context.chart_time
    deadline = clock + milliseconds(timeout) if timeout else None
    attempt = replace(attempt, since=context.now.steady, deadline=deadline, fault=None)
    scope.attempts[attempt.id] = attempt
    kind = interaction_of(context, scope, attempt)
    type_ = stop_type or action.cloudevent_type
    context.note(
        notes.AttemptStarted(*_named(context, scope, attempt), kind, type_, attempt.parameters)
    )
    if attempt.purpose in (Purpose.START, Purpose.HOOK):
        variables.forget(context, scope, context.key(scope, attempt.action))

    step = attempt.hook or action.step
    match kind:
        case Interaction.PUSH_COMMAND:
            data, certain = attempt.parameters, attempt.certain
            context.emit(Command(attempt.id, type_, data, step, action.name, timeout, certain))
        case Interaction.PULL_EVENT:
            if event := inbox.take(context, type_, attempt.events_before if action.fresh else 0):
                conclude(context, scope, attempt, event.data, event.error)
        case Interaction.ASSIGN:
            _assign(context, scope, attempt)
        case Interaction.FLAG:
            variables.set_flag(context, scope, action.name, on=True)
            finish(context, scope, attempt, Status.COMPLETED)
        case Interaction.CALL:
            context.emit(SendCall(attempt.id, scope.label + step, action.name))
        case Interaction.RECIPE:
            _start_sub_recipe(context, scope, attempt)
        case Interaction.PROMPT:
            pass


def interaction_of(context: Context, scope: Scope, attempt: Attempt) -> Interaction:
    """The interaction of an attempt. A stop is always a command, whatever its action is."""
    if attempt.purpose is Purpose.STOP:
        return Interaction.PUSH_COMMAND
    return context.action(scope, attempt.action).interaction


def timeout_of(action: Action, attempt: Attempt) -> float:
    if attempt.purpose is Purpose.STOP:
        return action.stop_timeout_seconds
    if attempt.hook is Hook.ABORT:  # The job has ended, so no Stop or Abort can end the wait.
        return action.timeout_seconds or action.stop_timeout_seconds
    return action.timeout_seconds


def conclude(context: Context, scope: Scope, attempt: Attempt, data: Any, error: str = "") -> None:
    """End an attempt with what its reply, its event, its handler or its operator gave."""
    if context.run.state in UNDER_WAY:
        try:
            variables.absorb(context, scope, context.key(scope, attempt.action), data)
        except TooLarge as refusal:
            data = None
            if attempt.purpose is not Purpose.STOP:
                error = error or refusal.message
    if error:
        _fault(context, scope, attempt, Status.FAILED, f"failed: {error}", data)
    else:
        finish(context, scope, attempt, Status.COMPLETED, data)


def time_out(context: Context, scope: Scope, attempt: Attempt) -> None:
    action = context.action(scope, attempt.action)
    seconds = timeout_of(action, attempt) or action.stop_timeout_seconds
    _withdraw(context, scope, attempt)
    _fault(context, scope, attempt, Status.TIMED_OUT, f"timed out after {seconds:g} s")


def give_up(context: Context, scope: Scope, attempt: Attempt) -> None:
    """End an attempt that is no longer wanted. One that had failed keeps that status."""
    _withdraw(context, scope, attempt)
    last = attempt.fault or Result("", Status.CANCELLED)
    finish(context, scope, attempt, last.status, last.data)


def retry(context: Context, scope: Scope, attempt: Attempt) -> None:
    """Try again, under a new id."""
    del scope.attempts[attempt.id]
    launch(context, scope, replace(attempt, id=context.derive(attempt.id, "retry")))


def finish(
    context: Context, scope: Scope, attempt: Attempt, status: Status, data: Any = None
) -> None:
    """Take an attempt out of the record, and keep its result."""
    del scope.attempts[attempt.id]
    context.note(notes.AttemptEnded(*_named(context, scope, attempt), status, data))
    if attempt.purpose is not Purpose.STOP:
        name = context.action(scope, attempt.action).name
        record(context, scope, attempt.visit, Result(name, status, data), attempt.purpose)


def record(context: Context, scope: Scope, visit_id: str, result: Result, purpose: Purpose) -> None:
    """Keep a result for expressions and for the job response. A repeat replaces the last one."""
    if purpose is Purpose.REPEAT and result.status is Status.CANCELLED:
        return
    variables.remember(context, scope, result)
    if visit := scope.visits.get(visit_id):
        kept = (r for r in visit.results if purpose is not Purpose.REPEAT or r.name != result.name)
        scope.revise(visit_id, results=(*kept, result))


def _fault(
    context: Context, scope: Scope, attempt: Attempt, status: Status, what: str, data: Any = None
) -> None:
    """Retry an attempt that failed or timed out, or else apply its `on_error` or `on_timeout`."""
    action = context.action(scope, attempt.action)
    reason = f"{describe(context, scope, attempt)} {what}"
    policy = action.on_timeout if status is Status.TIMED_OUT else action.on_error
    if attempt.purpose is Purpose.STOP:
        context.emit(StopFailed(reason))
        policy = Policy.ABORT
    if context.run.state not in UNDER_WAY:
        policy = Policy.CONTINUE
    context.note(notes.AttemptFailed(*_named(context, scope, attempt), status, reason, data))

    parked = replace(attempt, deadline=None, fault=Result(action.name, status, data))
    if attempt.retries and context.frozen and not attempt.unpausable:
        scope.attempts[attempt.id] = replace(parked, retries=attempt.retries - 1)
    elif attempt.retries:
        retry(context, scope, replace(attempt, retries=attempt.retries - 1))
    elif policy is Policy.HOLD:
        scope.attempts[attempt.id] = replace(parked, retries=action.retries)
        context.interrupt(Happening.HOLD, reason)
    else:
        finish(context, scope, attempt, status, data)
        if policy is Policy.ABORT:
            outcome = Outcome.TIMEOUT if status is Status.TIMED_OUT else Outcome.EQUIPMENT_ERROR
            raise Fatal(outcome, reason, attempt.visit)


def _withdraw(context: Context, scope: Scope, attempt: Attempt) -> None:
    """Stop an attempt's sub-recipe, and withdraw its command if that is not yet published."""
    if child := context.run.scopes.get(attempt.id):
        child.must_end = True
    kind = interaction_of(context, scope, attempt)
    if kind is Interaction.PUSH_COMMAND and not attempt.certain:
        context.emit(Withdraw(attempt.id))


def _assign(context: Context, scope: Scope, attempt: Attempt) -> None:
    try:
        variables.assign(context, scope, attempt.parameters)
    except TooLarge as refusal:
        finish(context, scope, attempt, Status.FAILED)
        if attempt.hook is not Hook.ABORT:
            reason = f"{describe(context, scope, attempt)} failed: {refusal.message}"
            raise Fatal(Outcome.CHART_ERROR, reason, attempt.visit) from None
    else:
        finish(context, scope, attempt, Status.COMPLETED, attempt.parameters)


def _start_sub_recipe(context: Context, scope: Scope, attempt: Attempt) -> None:
    action = context.action(scope, attempt.action)
    faults = [f"a job may run at most {limits.SUB_RECIPES} sub-recipes at once"]
    if len(context.run.scopes) <= limits.SUB_RECIPES:
        caller = Caller(scope.id, attempt.action, attempt.visit)
        child = Scope(attempt.id, action.work_master, caller, f"{scope.label}{action.name}/")
        context.run.scopes[child.id] = child
        faults = variables.start(context, child, attempt.parameters)
    if faults:
        finish(context, scope, attempt, Status.FAILED)
        reason = f"{describe(context, scope, attempt)} cannot start: {'; '.join(faults)}"
        raise Fatal(Outcome.CHART_ERROR, reason, attempt.visit)
    if action.mode is Mode.CANCEL:
        finish(context, scope, attempt, Status.COMPLETED)


def _named(context: Context, scope: Scope, attempt: Attempt) -> tuple[str, str, str, str, Purpose]:
    """The fields of `AttemptNote`, with which each note about an attempt begins."""
    action = context.action(scope, attempt.action)
    step = scope.label + (attempt.hook or action.step)
    return attempt.id, step, action.name, scope.sub_recipe_id, attempt.purpose
