"""The one function that holds every rule of a job and of its chart.

An input only changes the record: a reply ends an attempt, a Stop marks the chart to end. Then
the run *settles*: each chart does all that it can, again and again, until nothing changes. So no
input needs to know what follows from it, and the outcome does not depend on which input was last.
"""

from graph.chart.recipe import Interaction
from graph.clock import Now
from graph.job import inputs as to
from graph.job.effects import Effect, Refused
from graph.job.lifecycle import TRANSITIONS, UNDER_WAY, Happening, Outcome, Refusal, ReturnStatus
from graph.job.parameters import initial_values
from graph.job.run import Run
from graph.job.scope import Phase, Scope
from graph.rules import (
    agenda,
    attempts,
    chart_lifecycle,
    events,
    flow,
    inbox,
    operator_verbs,
    timeouts,
    variables,
)
from graph.rules.context import Fatal, Turn


def advance(run: Run, input: to.Input, now: Now) -> tuple[Run, list[Effect]]:
    """The run after an input, and what must be done about it. `run` itself is not changed."""
    turn = Turn(run.draft(), now)
    try:
        overdue = run.agenda.timer is not None and run.agenda.timer <= now.steady
        if overdue and isinstance(input, to.Reply | to.Event | to.Signal):
            _settle(turn)  # What was due comes first, however late the sweeper is.
        _take(turn, input)
    except Refusal as refusal:
        return run, [Refused(refusal.status, refusal.kind, refusal.message)]
    except Fatal as fatal:
        chart_lifecycle.abort(turn, fatal)
    _settle(turn)
    flow.send_steps(turn)
    turn.run.agenda = agenda.draw_up(turn)
    return turn.run, turn.effects


def _take(turn: Turn, input: to.Input) -> None:
    match input:
        case to.Begin():
            _begin(turn, input.visit)
        case to.Reply():
            _conclude(turn, input, Interaction.PUSH_COMMAND)
        case to.Returned():
            _conclude(turn, input, Interaction.CALL)
        case to.Event():
            _require_open(turn)
            inbox.expire(turn)
            events.deliver(turn, input)
        case to.Signal():
            _require_open(turn)
            _signal(turn, input)
        case to.Converge():
            _converge(turn, input.fork)
        case to.Admit():
            _admit(turn, input)
        case to.Silence():
            timeouts.expire_by_silence(turn, input.until)
        case to.PublishedLate():
            if found := turn.find_attempt(input.attempt):
                timeouts.excuse(turn, found[1])
        case to.Crash():
            _require_open(turn)
            raise Fatal(Outcome.CHART_ERROR, input.reason)
        case to.Call():
            operator_verbs.call(turn, input)
        case to.Answer():
            operator_verbs.answer(turn, input)
        case to.SetVariable():
            operator_verbs.set_variable(turn, input)
        case to.Skip():
            operator_verbs.skip(turn, input)
        case to.Revoke():
            operator_verbs.revoke(turn, input)
        case to.Commission():
            operator_verbs.commission(turn, input)
        case to.SingleStep():
            operator_verbs.single_step(turn, input)
        case to.Tick():
            pass


def _settle(turn: Turn) -> None:
    """Whatever changes a run is written in its journal, so a pass without a note was the last."""
    run = turn.run
    notes = None
    while notes != run.notes:
        notes = run.notes
        turn.timers.clear()
        try:
            turn.mind_start_time()
            if run.state in UNDER_WAY:
                chart_lifecycle.mind_interruption(turn)
                for scope in tuple(run.scopes.values()):
                    chart_lifecycle.evolve(turn, scope)
            timeouts.expire_by_clock(turn)
            inbox.expire(turn)
        except Fatal as fatal:
            chart_lifecycle.abort(turn, fatal)
        except variables.TooLarge as refusal:
            chart_lifecycle.abort(turn, Fatal(Outcome.CHART_ERROR, refusal.message))


def _admit(turn: Turn, admit: to.Admit) -> None:
    run = turn.run
    turn.mind_start_time()
    if (Happening.STATION_FREE, run.state) not in TRANSITIONS:
        raise _too_late("the job is not waiting to start")
    turn.follow(Happening.STATION_FREE)
    run.started, run.origin = turn.now.wall, turn.now.steady
    run.signals = variables.merged(admit.signals, run.signals)
    root = Scope(turn.derive("root"), run.order.work_master)
    run.scopes[root.id] = root
    values = initial_values(run.order.masters[root.master], run.order.parameters)
    try:
        variables.assign(turn, root, variables.merged(values, run.signals))
    except variables.TooLarge as refusal:
        raise Fatal(Outcome.CHART_ERROR, f"the job cannot start: {refusal.message}") from None


def _begin(turn: Turn, visit_id: str) -> None:
    for scope, visit in turn.visits():
        if visit.id == visit_id and visit.phase is Phase.ENTERED:
            inbox.excuse(turn, visit.sent)
            if turn.frozen:
                scope.revise(visit_id, sent=None)
            else:
                flow.begin(turn, scope, visit)
            return


def _converge(turn: Turn, fork: str) -> None:
    for scope, visit in turn.visits():
        if visit.id == fork and visit.phase is Phase.JOINING:
            inbox.excuse(turn, visit.sent)
            scope.revise(fork, phase=Phase.ACTIVE, sent=None)
            turn.note("joined", visit=fork, step=scope.label + visit.place.name)
            return


def _conclude(turn: Turn, outcome: to.Reply | to.Returned, awaited_by: Interaction) -> None:
    if found := turn.find_attempt(outcome.attempt):
        scope, attempt = found
        if attempts.interaction_of(turn, scope, attempt) is awaited_by and not attempt.fault:
            attempts.conclude(turn, scope, attempt, outcome.data, outcome.error)
            return
    raise _too_late("its command was answered already, timed out, or was given up")


def _signal(turn: Turn, signal: to.Signal) -> None:
    run = turn.run
    run.signals = variables.merged(run.signals, signal.values)
    variables.require_room(variables.size_of(run.signals))
    for scope in run.scopes.values():
        variables.assign(turn, scope, signal.values)


def _require_open(turn: Turn) -> None:
    if not turn.run.open:
        raise _too_late("the job has ended")


def _too_late(message: str) -> Refusal:
    return Refusal(ReturnStatus.WRONG_STATE, "late", message)
