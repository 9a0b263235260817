"""The one function that applies every rule of a job and of its chart.

An input only changes the record: a reply ends an attempt, a Stop marks the chart to end. Then
the run *settles*: each chart does all that it can, again and again, until nothing changes. So no
input needs to know what follows from it, and the outcome does not depend on which input was last.
"""

from graph.chart.recipe import Interaction
from graph.clock import Now
from graph.job import inputs as to
from graph.job import notes
from graph.job.effects import Effect, Refused
from graph.job.lifecycle import TRANSITIONS, UNDER_WAY, Happening, Outcome, Refusal, ReturnStatus
from graph.job.run import Run
from graph.job.scope import Scope
from graph.job.values import TooLarge
from graph.job.visit import Phase
from graph.rules import (
    advancing,
    agenda,
    attempts,
    chart_lifecycle,
    events,
    flow,
    guards,
    inbox,
    operator_verbs,
    ownership,
    pauses,
    signals,
    step_tasks,
    timeouts,
)
from graph.rules.context import Context, Fatal


def advance(
    run: Run, input: to.Input, now: Now, doubted_since: int | None = None
) -> tuple[Run, list[Effect]]:
    """Apply one input to a run, and return the new run with the effects to carry out.

    The run that is passed in is not changed. If the input is refused, that same run comes back, and
    the only effect is a `Refused`. For `doubted_since`, see `Context`.
    """
    context = Context(run.draft(), now, doubted_since)
    try:
        overdue = run.agenda.timer is not None and run.agenda.timer <= now.steady
        if overdue and isinstance(input, to.Reply | to.Event | to.Signal):
            _settle(context)  # What was due comes first, however late the sweeper is.
        elif overdue and run.state in UNDER_WAY:
            signals.expire(context)
        _take(context, input)
    except Refusal as refusal:
        return run, [Refused(refusal.status, refusal.kind, refusal.message)]
    except Fatal as fatal:
        chart_lifecycle.abort(context, fatal)
    _settle(context)
    ownership.give_up_unneeded(context)
    step_tasks.send_steps(context)
    context.run.agenda = agenda.build_agenda(context)
    return context.run, context.effects


def _take(context: Context, input: to.Input) -> None:
    """Record an input in the run. What follows from it is left to `_settle`."""
    match input:
        case to.Begin():
            _begin(context, input.visit)
        case to.Reply():
            _conclude(context, input, Interaction.PUSH_COMMAND)
        case to.Returned():
            _conclude(context, input, Interaction.CALL)
        case to.Event():
            _require_open(context)
            inbox.expire(context)
            events.deliver(context, input)
        case to.Signal():
            _require_open(context)
            signals.take(context, input)
        case to.EquipmentHold():
            if context.run.state not in UNDER_WAY:
                raise _too_late("the job is not under way")
            pauses.hold_by_equipment(context, input)
        case to.Interrupt():
            if context.run.state not in UNDER_WAY:
                raise _too_late("the job is not under way")
            context.interrupt(Happening.EQUIPMENT_HOLD, input.reason)
        case to.Converge():
            _converge(context, input.fork)
        case to.Admit():
            _admit(context, input)
        case to.Grant():
            ownership.take(context, input)
        case to.Deny():
            ownership.deny(context, input)
        case to.Silence():
            timeouts.expire_by_silence(context, input.until)
        case to.PublishedLate():
            if found := context.find_attempt(input.attempt):
                timeouts.extend_for_late_command(context, found[1])
        case to.Crash():
            _require_open(context)
            raise Fatal(Outcome.CHART_ERROR, input.reason)
        case to.Call():
            operator_verbs.call(context, input)
        case to.Answer():
            operator_verbs.answer(context, input)
        case to.SetVariable():
            operator_verbs.set_variable(context, input)
        case to.Skip():
            operator_verbs.skip(context, input)
        case to.Revoke():
            operator_verbs.revoke(context, input)
        case to.Commission():
            operator_verbs.commission(context, input)
        case to.SingleStep():
            operator_verbs.single_step(context, input)
        case to.Advance():
            advancing.advance_step(context, input)
        case to.Tick():
            pass


def _settle(context: Context) -> None:
    """Apply the rules again and again, until a whole pass leaves the run as it was."""
    while True:
        before = context.run.draft()
        _apply_rules_once(context)
        if not _has_moved(before, context.run):
            return


def _apply_rules_once(context: Context) -> None:
    run = context.run
    context.timers.clear()
    try:
        context.follow_start_time()
        if run.state in UNDER_WAY:
            signals.expire(context)
            guards.allow(context)
            chart_lifecycle.follow_pause_and_resume(context)
            events.deliver_after_pause(context)
            for scope in tuple(run.scopes.values()):
                chart_lifecycle.evolve(context, scope)
        timeouts.expire_by_clock(context)
        inbox.expire(context)
    except Fatal as fatal:
        chart_lifecycle.abort(context, fatal)
    except TooLarge as refusal:
        chart_lifecycle.abort(context, Fatal(Outcome.CHART_ERROR, refusal.message))


def _has_moved(before: Run, after: Run) -> bool:
    """Whether the run has changed in anything but what its conditions remember.

    Reading a condition uses up its edges, which changes only that memory. If this counted, the
    condition would be read again in the same millisecond, and find its edge already gone.
    """
    if before == after:
        return False
    return before.notes != after.notes or _without_memory(before) != _without_memory(after)


def _without_memory(run: Run) -> Run:
    run = run.draft()
    for scope in run.scopes.values():
        for visit in tuple(scope.visits.values()):
            if visit.memory:
                scope.revise(visit.id, memory={})
    return run


def _admit(context: Context, admit: to.Admit) -> None:
    """Start the job: create its chart's scope, with the parameters and the station's signals."""
    run = context.run
    context.follow_start_time()
    if (Happening.STATION_FREE, run.state) not in TRANSITIONS:
        raise _too_late("the job is not waiting to start")
    context.follow(Happening.STATION_FREE)
    run.started, run.origin = context.now.wall, context.now.steady
    signals.admit(context, admit)
    root = Scope(context.derive("root"), run.order.work_master)
    run.scopes[root.id] = root
    if faults := signals.start_chart(context, root, run.order.parameters):
        raise Fatal(Outcome.CHART_ERROR, f"the job cannot start: {'; '.join(faults)}")


def _begin(context: Context, visit_id: str) -> None:
    """Start the step whose task is running. A repeated or late task finds nothing to do.

    While the job is interrupted the step does not start, and its task is sent anew at Resume.
    """
    if (found := context.find_visit(visit_id)) and found[1].phase is Phase.ENTERED:
        scope, visit = found
        inbox.extend_for_late_task(context, visit.sent)
        if guards.allow(context):
            flow.begin(context, scope, visit)
        else:
            scope.revise(visit_id, sent=None)


def _converge(context: Context, fork: str) -> None:
    """Join a simultaneous branch whose chord has called back. A repeat does nothing."""
    if (found := context.find_visit(fork)) and found[1].phase is Phase.JOINING:
        scope, visit = found
        inbox.extend_for_late_task(context, visit.sent)
        scope.revise(fork, phase=Phase.ACTIVE, sent=None)
        context.note(notes.LegsJoined(fork, scope.label + visit.place.name))


def _conclude(context: Context, outcome: to.Reply | to.Returned, awaited_by: Interaction) -> None:
    """End the attempt that a reply or a handler's result is for, or refuse that as late."""
    if found := context.find_attempt(outcome.attempt):
        scope, attempt = found
        if attempts.interaction_of(context, scope, attempt) is awaited_by and not attempt.fault:
            attempts.conclude(context, scope, attempt, outcome.data, outcome.error)
            return
    raise _too_late("its command was answered already, timed out, or was given up")


def _require_open(context: Context) -> None:
    if not context.run.open:
        raise _too_late("the job has ended")


def _too_late(message: str) -> Refusal:
    return Refusal(ReturnStatus.WRONG_STATE, "late", message)
