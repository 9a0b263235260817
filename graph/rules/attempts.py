"""An action under way: starting it, and each way that it can end."""

from typing import Any

from graph.chart.qualifiers import RULES
from graph.chart.recipe import Hook, Interaction, Mode, Policy
from graph.clock import milliseconds
from graph.copying import replace
from graph.job import notes
from graph.job.attempt import Attempt, Purpose, Result, Status
from graph.job.effects import Command, SendCall, StopFailed, Withdraw
from graph.job.lifecycle import INTERRUPTED, UNDER_WAY, Happening, Outcome
from graph.job.scope import Scope, Stage
from graph.job.senders import Asker
from graph.job.values import TooLarge
from graph.rules import acquiring, answers, doses, inbox, materials, sub_recipes, variables
from graph.rules.context import Context, Fatal
from graph.rules.preparing import describe, times_of

_STARTS = (Purpose.START, Purpose.REPEAT, Purpose.HOOK)
"""To the equipment, each of these is a start."""
HELD, CANCELLED = "held", "cancelled"
"""The kinds of error by which equipment says that a start did not fail by its own fault."""


def launch(context: Context, scope: Scope, attempt: Attempt) -> None:
    """Start a prepared attempt."""
    action = context.action(scope, attempt.action)
    timeout = timeout_of(context, scope, attempt)
    clock = context.now.steady if attempt.unpausable else context.chart_time
    deadline = clock + milliseconds(timeout) if timeout else None
    attempt = replace(
        attempt, since=context.now.steady, deadline=deadline, fault=None, cut_off=False
    )
    scope.attempts[attempt.id] = attempt
    kind = interaction_of(context, scope, attempt)
    type_ = attempt.command or attempt.handler or action.cloudevent_type
    named = _named(context, scope, attempt)
    context.note(notes.AttemptStarted(*named, kind, type_, attempt.parameters, attempt.message))
    if attempt.purpose in (Purpose.START, Purpose.HOOK):
        variables.forget(context, scope, context.key(scope, attempt.action))
    start = attempt.start or attempt.id
    if key := _output_started(context, scope, attempt):
        output = scope.outputs[key]
        if output.off:
            doses.give_back(context, scope, key, output.since, None)
        since = context.now.steady if output.off else output.since
        started_by = "" if attempt.purpose is Purpose.START else output.start
        scope.outputs[key] = replace(
            output, cause=attempt.id, started_by=started_by, fault=None, off=None, since=since
        )
        start = started_by or start

    step = attempt.hook or action.step
    match kind:
        case Interaction.PUSH_COMMAND:
            purpose = Purpose.START if attempt.purpose in _STARTS else attempt.purpose
            about = attempt.id, type_, attempt.parameters, step, action.name
            context.emit(Command(*about, timeout, attempt.certain, purpose.value, start))
        case Interaction.PULL_EVENT:
            if event := inbox.take(context, type_, attempt.events_before if action.fresh else 0):
                conclude(context, scope, attempt, event.data, event.error, event.asker)
        case Interaction.ASSIGN:
            _assign(context, scope, attempt)
        case Interaction.FLAG:
            variables.set_flag(context, scope, action.name, on=True)
            finish(context, scope, attempt, Status.COMPLETED)
        case Interaction.MATERIAL:
            materials.record(context, scope, attempt)
            finish(context, scope, attempt, Status.COMPLETED, attempt.parameters)
        case Interaction.ACQUIRE:
            if result := acquiring.take_if_owned(context, scope, attempt):
                finish(context, scope, attempt, Status.COMPLETED, result)
        case Interaction.CALL:
            context.emit(SendCall(attempt.id, scope.label + step, action.name))
        case Interaction.RECIPE:
            _start_sub_recipe(context, scope, attempt)
        case Interaction.PROMPT:
            pass


def interaction_of(context: Context, scope: Scope, attempt: Attempt) -> Interaction:
    """The interaction of an attempt. A stop is a command or a call, whatever its action is."""
    if attempt.handler:
        return Interaction.CALL
    if attempt.command or attempt.purpose is Purpose.STOP:
        return Interaction.PUSH_COMMAND
    return context.action(scope, attempt.action).interaction


def timeout_of(context: Context, scope: Scope, attempt: Attempt) -> float:
    times = times_of(context, scope, attempt)
    if attempt.switches_off:
        return times.stop_timeout
    if attempt.hook is Hook.ABORT:  # The job has ended, so no Stop or Abort can end the wait.
        return times.timeout or times.stop_timeout
    return times.timeout


def conclude(
    context: Context,
    scope: Scope,
    attempt: Attempt,
    data: Any,
    error: str = "",
    asker: Asker | None = None,
) -> None:
    """End an attempt with what its reply, its event, its handler or its operator gave."""
    if context.run.state in UNDER_WAY:
        returned = interaction_of(context, scope, attempt) is Interaction.RECIPE
        take = variables.take_returns if returned and not error else variables.absorb
        try:
            take(context, scope, context.key(scope, attempt.action), data)
        except TooLarge as refusal:
            data = None
            if not attempt.switches_off:
                error = error or refusal.message
    if not error:
        finish(context, scope, attempt, Status.COMPLETED, data)
        if asker:
            answers.send(context, scope, attempt, asker)
    elif not _excuse(context, scope, attempt, error):
        _fault(context, scope, attempt, Status.FAILED, f"failed: {error}", data)


def _excuse(context: Context, scope: Scope, attempt: Attempt, error: str) -> bool:
    """Deal with a command that the equipment's hold refused, or that our own stop cut short.

    Neither spends a retry, nor meets `on_error`. Returns False for any other error.
    """
    kind = error.partition(":")[0]
    commanded = interaction_of(context, scope, attempt) is Interaction.PUSH_COMMAND
    if kind not in (HELD, CANCELLED) or not commanded or attempt.switches_off:
        return False
    key = _output_started(context, scope, attempt)
    if kind == CANCELLED and not (key and scope.outputs[key].off):
        rule = RULES[context.action(scope, attempt.action).qualifier]
        stopped_by_us = attempt.switches_on and rule.stays_on and not key
        # A dose that ran out before its start was confirmed may never have been given.
        if excused := stopped_by_us and (attempt.reset or not rule.limited):
            finish(context, scope, attempt, Status.CANCELLED)
        return excused
    if context.run.state not in UNDER_WAY or scope.stage is Stage.OVER:
        return False
    reason = f"{describe(context, scope, attempt)} failed: {error}"
    context.note(notes.AttemptFailed(*_named(context, scope, attempt), Status.FAILED, reason, None))
    refused = Result(context.action(scope, attempt.action).name, Status.FAILED)
    scope.attempts[attempt.id] = replace(attempt, deadline=None, fault=refused)
    if kind == HELD and context.run.state not in INTERRUPTED:
        context.interrupt(Happening.HOLD, reason)
    return True


def time_out(context: Context, scope: Scope, attempt: Attempt, seconds: float = 0) -> None:
    """Fail an attempt that is unanswered after its timeout, or after these `seconds`."""
    seconds = seconds or timeout_of(context, scope, attempt)
    seconds = seconds or times_of(context, scope, attempt).stop_timeout
    withdraw(context, scope, attempt)
    _fault(context, scope, attempt, Status.TIMED_OUT, f"timed out after {seconds:g} s")


def give_up(context: Context, scope: Scope, attempt: Attempt) -> None:
    """End an attempt that is no longer wanted. One that had failed keeps that status."""
    withdraw(context, scope, attempt)
    last = attempt.fault or Result("", Status.CANCELLED)
    finish(context, scope, attempt, last.status, last.data)


def retry(context: Context, scope: Scope, attempt: Attempt) -> None:
    """Try again, under a new id. A dose gets its whole time anew."""
    del scope.attempts[attempt.id]
    doses.restart(context, scope, attempt)
    launch(context, scope, replace(attempt, id=context.derive(attempt.id, "retry")))


def finish(
    context: Context, scope: Scope, attempt: Attempt, status: Status, data: Any = None
) -> None:
    """Take an attempt out of the record, and keep its result."""
    del scope.attempts[attempt.id]
    context.note(notes.AttemptEnded(*_named(context, scope, attempt), status, data))
    uneventful = status in (Status.COMPLETED, Status.CANCELLED)
    if attempt.switches_off or (attempt.purpose is Purpose.RESUME and uneventful):
        return
    action = context.action(scope, attempt.action)
    record(context, scope, attempt.visit, Result(action.name, status, data), attempt.purpose)
    if action.acquires:
        acquiring.end_wait(context, scope, attempt, owned=status is Status.COMPLETED)
    if status is not Status.COMPLETED and attempt.purpose is not Purpose.REPEAT:
        key = _output_started(context, scope, attempt)
        if key and scope.outputs[key].cause == attempt.id:
            scope.outputs[key] = replace(scope.outputs[key], fault=status)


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
    if attempt.switches_off:
        policy = Policy.ABORT
    if attempt.purpose is Purpose.STOP:
        context.emit(StopFailed(reason))
    aborted = scope.stage is Stage.OVER and attempt.purpose is not Purpose.STOP
    if aborted or context.run.state not in UNDER_WAY:
        policy = Policy.CONTINUE
    context.note(notes.AttemptFailed(*_named(context, scope, attempt), status, reason, data))

    parked = replace(attempt, deadline=None, fault=Result(action.name, status, data))
    if attempt.cut_off:  # Our own stop may be why it failed, so that costs no retry.
        scope.attempts[attempt.id] = parked
    elif attempt.retries and _must_await_resume(context, attempt):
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
            raise Fatal(outcome, reason, attempt.visit, "" if attempt.switches_off else scope.id)


def _must_await_resume(context: Context, attempt: Attempt) -> bool:
    if attempt.purpose is Purpose.RESUME:
        return context.run.state in INTERRUPTED
    return context.frozen and not attempt.unpausable


def withdraw(context: Context, scope: Scope, attempt: Attempt) -> None:
    """Stop an attempt's sub-recipe, and withdraw its command if that is not yet published."""
    if child := context.run.scopes.get(attempt.id):
        child.must_end = True
    kind = interaction_of(context, scope, attempt)
    if kind is Interaction.PUSH_COMMAND and not attempt.certain:
        context.emit(Withdraw(attempt.id))


def _output_started(context: Context, scope: Scope, attempt: Attempt) -> str | None:
    """The key of the output that an attempt switches on, if that output is still wanted."""
    if attempt.switches_on and RULES[context.action(scope, attempt.action).qualifier].stays_on:
        key = context.output_key(scope, attempt)
        return key if key in scope.outputs else None
    return None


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
    if faults := sub_recipes.start(context, scope, attempt):
        finish(context, scope, attempt, Status.FAILED)
        reason = f"{describe(context, scope, attempt)} cannot start: {'; '.join(faults)}"
        raise Fatal(Outcome.CHART_ERROR, reason, attempt.visit)
    if context.action(scope, attempt.action).mode is Mode.CANCEL:
        finish(context, scope, attempt, Status.COMPLETED)


def _named(context: Context, scope: Scope, attempt: Attempt) -> tuple[str, str, str, str, Purpose]:
    """The fields of `AttemptNote`, with which each note about an attempt begins."""
    action = context.action(scope, attempt.action)
    step = scope.label + (attempt.hook or action.step)
    return attempt.id, step, action.name, scope.sub_recipe_id, attempt.purpose
