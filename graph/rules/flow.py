"""How flow moves through a chart.

A step goes ENTERED, ACTIVE when its task runs, and LEAVING when a transition fires. A
simultaneous branch goes FORKED, JOINING when its last leg finishes, and ACTIVE when its callback
runs. Both need a worker to get on, so no single input can make flow loop.
"""

from graph.chart.recipe import fold
from graph.chart.routes import Kind, Place
from graph.clock import milliseconds
from graph.job.effects import Ending, Fork, Leg, LegFinished, SendStep, StepRecord, VisitEnded
from graph.job.lifecycle import Method
from graph.job.scope import Phase, Purpose, Scope, Visit
from graph.names import quote
from graph.rules import activations, attempts, conditions, events, switching
from graph.rules.context import Turn

_FIRST_PHASE = {Kind.STEP: Phase.ENTERED, Kind.FORK: Phase.FORKED}


def enter(
    turn: Turn, scope: Scope, place: Place, visit_id: str, fork: str = "", leg: int = 0
) -> None:
    run = turn.run
    run.entries += 1
    phase = _FIRST_PHASE.get(place.kind, Phase.ACTIVE)
    visit = scope.visits[visit_id] = Visit(
        visit_id,
        place,
        phase,
        since=turn.chart_time,
        entered=turn.now.steady,
        number=run.entries,
        events_before=run.events_held,
        fork=fork,
        leg=leg,
    )
    label = scope.label + place.name
    turn.note("entered", visit=visit_id, step=label, place=place.kind, sub=scope.sub)
    conditions.watch(turn, scope, visit)
    if place.kind is Kind.FORK:
        turn.emit(fork_of(turn, scope, visit))
        for index, head in enumerate(run.chart(scope).routes.legs[place]):
            enter(turn, scope, head, turn.derive(visit_id, "leg", index), visit_id, index)
    elif place.kind is Kind.STEP and (run.stepping or fold(label) in map(fold, run.breakpoints)):
        run.stepping = False
        turn.interrupt(Method.PAUSE, f"stopped before step {quote(label)}")


def begin(turn: Turn, scope: Scope, visit: Visit) -> None:
    """A step's task is running: check its assertions, and start its actions."""
    timeout = milliseconds(turn.run.chart(scope).steps[fold(visit.place.name)].timeout_seconds)
    visit = scope.revise(
        visit.id,
        phase=Phase.ACTIVE,
        sent=None,
        since=turn.chart_time,
        started=turn.now.wall,
        deadline=turn.chart_time + timeout if timeout else None,
    )
    turn.note("started", visit=visit.id, step=scope.label + visit.place.name, sub=scope.sub)
    conditions.check_assertions(turn, scope, visit)
    switching.start_step(turn, scope, visit)


def move(turn: Turn, scope: Scope, visit: Visit) -> None:
    """Take a visit as far as its phase allows."""
    if turn.frozen:
        conditions.watch(turn, scope, visit)
    elif visit.phase is Phase.LEAVING:
        activations.switch_off_unheld(turn, scope)
        if not is_busy(turn, scope, visit):
            _pass_on(turn, scope, visit, visit.onward)
    elif visit.cancelled:
        _cancel(turn, scope, visit)
    elif visit.phase is Phase.FORKED and conditions.must_cancel(turn, scope, visit):
        _cancel_legs(turn, scope, visit)
    elif visit.phase is not Phase.ACTIVE or is_busy(turn, scope, visit):
        conditions.watch(turn, scope, scope.visits[visit.id])
    elif way := conditions.first_true_exit(turn, scope, visit):
        label = scope.label + visit.place.name
        turn.note("fired", step=label, transition=way.transition, sub=scope.sub)
        _leave(turn, scope, visit, way.target)
    else:
        events.offer_held(turn, scope, visit)


def is_busy(turn: Turn, scope: Scope, visit: Visit) -> bool:
    """Whether a visit waits for an action that it started, or for one that it stopped."""
    return any(
        attempt.visit == visit.id and attempt.purpose is not Purpose.REPEAT
        for attempt in scope.attempts.values()
    ) or any(child.must_end and by.visit == visit.id for child, by in turn.children(scope))


def send_steps(turn: Turn) -> None:
    """Send the task of each step that is ready to start."""
    for scope, visit in tuple(turn.visits()):
        if visit.phase is Phase.ENTERED and visit.sent is None and not turn.frozen:
            turn.emit(task_of(turn, scope, scope.revise(visit.id, sent=turn.now.steady)))


def task_of(turn: Turn, scope: Scope, visit: Visit) -> SendStep:
    leg = _leg_of(turn, scope, visit) if visit.fork else None
    first = leg if leg and leg.member == visit.id else None
    return SendStep(visit.id, scope.label + visit.place.name, first)


def fork_of(turn: Turn, scope: Scope, visit: Visit) -> Fork:
    legs = turn.run.chart(scope).routes.legs[visit.place]
    return Fork(visit.id, scope.label + visit.place.name, len(legs))


def close(turn: Turn, scope: Scope, visit_id: str, ending: Ending, reason: str = "") -> None:
    """Take a visit off the chart, and hand over what it gathered."""
    visit = scope.visits.pop(visit_id)
    label = scope.label + visit.place.name
    if fold(visit.place.name) in turn.run.chart(scope).read_names:
        scope.times[fold(visit.place.name)] = turn.chart_time - visit.since
    turn.note(
        "left", visit=visit.id, step=label, place=visit.place.kind, ending=ending, sub=scope.sub
    )
    if visit.place.kind is Kind.STEP:
        record = None
        if visit.started is not None:
            turn.run.steps_recorded += 1
            record = StepRecord(visit.number, label, visit.started, turn.now.wall, visit.results)
        turn.emit(VisitEnded(visit.id, ending, record, reason))


def _leave(turn: Turn, scope: Scope, visit: Visit, target: Place | None) -> None:
    if visit.place.kind is not Kind.STEP:
        _pass_on(turn, scope, visit, target)
        return
    changes = {"onward": target, "entered": turn.now.steady, "deadline": None}
    switching.leave_step(turn, scope, scope.revise(visit.id, phase=Phase.LEAVING, **changes))


def _pass_on(turn: Turn, scope: Scope, visit: Visit, target: Place | None) -> None:
    if visit.cancelled:
        close(turn, scope, visit.id, Ending.CANCELLED, "its branch was cancelled")
    else:
        close(turn, scope, visit.id, Ending.LEFT)
    if target:
        onward = turn.derive(visit.id, target.kind, target.name)
        enter(turn, scope, target, onward, visit.fork, visit.leg)
    elif visit.fork:
        turn.emit(LegFinished(_leg_of(turn, scope, visit)))
        if all(other.fork != visit.fork for other in scope.visits.values()):
            scope.revise(visit.fork, phase=Phase.JOINING, sent=turn.now.steady)
    else:
        scope.must_end = True


def _cancel_legs(turn: Turn, scope: Scope, fork: Visit) -> None:
    legs = [v for v in scope.visits.values() if v.fork == fork.id and not v.cancelled]
    if legs:
        turn.note("cancelled", visit=fork.id, step=scope.label + fork.place.name)
    for visit in legs:
        scope.revise(visit.id, cancelled=True, onward=None)
        if visit.phase is Phase.FORKED:
            _cancel_legs(turn, scope, visit)


def _cancel(turn: Turn, scope: Scope, visit: Visit) -> None:
    """End a leg early. A branch inside it still joins first, so that no chord is left open."""
    if visit.phase is Phase.ENTERED:
        _pass_on(turn, scope, visit, None)
    elif visit.phase is Phase.ACTIVE:
        for attempt in tuple(scope.attempts.values()):
            if attempt.visit == visit.id and attempt.purpose is Purpose.START:
                attempts.give_up(turn, scope, attempt)
        _leave(turn, scope, visit, None)


def _leg_of(turn: Turn, scope: Scope, visit: Visit) -> Leg:
    fork = fork_of(turn, scope, scope.visits[visit.fork])
    return Leg(fork, visit.leg, turn.derive(fork.id, "leg", visit.leg))
