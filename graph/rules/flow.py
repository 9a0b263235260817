"""How flow moves through a chart.

A step goes ENTERED, ACTIVE when its task runs, and LEAVING when a transition fires. A
simultaneous branch goes FORKED, JOINING when its last leg finishes, and ACTIVE when its callback
runs. Both need a worker to get on, so no single input can make flow loop.
"""

from graph.chart.routes import Kind, Place
from graph.clock import milliseconds
from graph.job import notes
from graph.job.effects import Fork, Leg, LegFinished, SendStep, StepRecord, VisitEnded
from graph.job.lifecycle import Method
from graph.job.scope import Ending, Phase, Purpose, Scope, Visit
from graph.names import fold, quote
from graph.rules import activations, attempts, conditions, events, switching
from graph.rules.context import Context

_FIRST_PHASE = {Kind.STEP: Phase.ENTERED, Kind.FORK: Phase.FORKED}


def enter(
    context: Context, scope: Scope, place: Place, visit_id: str, fork: str = "", leg: int = 0
) -> None:
    """Begin a visit of a place.

    A simultaneous branch enters its legs, and a breakpoint pauses the job.
    """
    run = context.run
    run.entries += 1
    phase = _FIRST_PHASE.get(place.kind, Phase.ACTIVE)
    visit = scope.visits[visit_id] = Visit(
        visit_id,
        place,
        phase,
        since=context.chart_time,
        entered=context.now.steady,
        number=run.entries,
        events_before=run.early_event_count,
        fork=fork,
        leg=leg,
    )
    label = scope.label + place.name
    context.note(notes.PlaceEntered(visit_id, label, place.kind, scope.sub_recipe_id))
    conditions.watch(context, scope, visit)
    if place.kind is Kind.FORK:
        context.emit(fork_of(context, scope, visit))
        for index, head in enumerate(run.chart(scope).routes.legs[place]):
            enter(context, scope, head, context.derive(visit_id, "leg", index), visit_id, index)
    elif place.kind is Kind.STEP and (run.stepping or fold(label) in map(fold, run.breakpoints)):
        run.stepping = False
        context.interrupt(Method.PAUSE, f"stopped before step {quote(label)}")


def begin(context: Context, scope: Scope, visit: Visit) -> None:
    """A step's task is running: check its assertions, and start its actions."""
    timeout = milliseconds(context.run.chart(scope).steps[fold(visit.place.name)].timeout_seconds)
    visit = scope.revise(
        visit.id,
        phase=Phase.ACTIVE,
        sent=None,
        since=context.chart_time,
        started=context.now.wall,
        deadline=context.chart_time + timeout if timeout else None,
    )
    context.note(notes.StepStarted(visit.id, scope.label + visit.place.name, scope.sub_recipe_id))
    conditions.check_assertions(context, scope, visit)
    switching.start_step(context, scope, visit)


def move(context: Context, scope: Scope, visit: Visit) -> None:
    """Take a visit as far as its phase allows."""
    if context.frozen:
        conditions.watch(context, scope, visit)
    elif visit.phase is Phase.LEAVING:
        activations.switch_off_unneeded(context, scope)
        if not is_busy(context, scope, visit):
            _pass_on(context, scope, visit, visit.onward)
    elif visit.cancelled:
        _cancel(context, scope, visit)
    elif visit.phase is Phase.FORKED and conditions.must_cancel(context, scope, visit):
        _cancel_legs(context, scope, visit)
    elif visit.phase is not Phase.ACTIVE or is_busy(context, scope, visit):
        conditions.watch(context, scope, scope.visits[visit.id])
    elif way := conditions.first_true_exit(context, scope, visit):
        label = scope.label + visit.place.name
        context.note(notes.TransitionFired(label, way.transition, scope.sub_recipe_id))
        _leave(context, scope, visit, way.target)
    else:
        events.offer_early_event(context, scope, visit)


def is_busy(context: Context, scope: Scope, visit: Visit) -> bool:
    """Whether a visit still waits for an action that it started, or for a stop that it caused."""
    return any(
        attempt.visit == visit.id and attempt.purpose is not Purpose.REPEAT
        for attempt in scope.attempts.values()
    ) or any(child.must_end and by.visit == visit.id for child, by in context.children(scope))


def send_steps(context: Context) -> None:
    """Send the task of each step that is ready to start."""
    for scope, visit in tuple(context.visits()):
        if visit.phase is Phase.ENTERED and visit.sent is None and not context.frozen:
            context.emit(task_of(context, scope, scope.revise(visit.id, sent=context.now.steady)))


def task_of(context: Context, scope: Scope, visit: Visit) -> SendStep:
    leg = _leg_of(context, scope, visit) if visit.fork else None
    first = leg if leg and leg.member == visit.id else None
    return SendStep(visit.id, scope.label + visit.place.name, first)


def fork_of(context: Context, scope: Scope, visit: Visit) -> Fork:
    legs = context.run.chart(scope).routes.legs[visit.place]
    return Fork(visit.id, scope.label + visit.place.name, len(legs))


def close(context: Context, scope: Scope, visit_id: str, ending: Ending, reason: str = "") -> None:
    """Remove a visit from the chart, and emit the record of a step for the job response."""
    visit = scope.visits.pop(visit_id)
    label = scope.label + visit.place.name
    if fold(visit.place.name) in context.run.chart(scope).read_names:
        scope.times[fold(visit.place.name)] = context.chart_time - visit.since
    context.note(notes.PlaceLeft(visit.id, label, visit.place.kind, ending, scope.sub_recipe_id))
    if visit.place.kind is Kind.STEP:
        record = None
        if visit.started is not None:
            context.run.steps_recorded += 1
            record = StepRecord(visit.number, label, visit.started, context.now.wall, visit.results)
        context.emit(VisitEnded(visit.id, ending, record, reason))


def _leave(context: Context, scope: Scope, visit: Visit, target: Place | None) -> None:
    if visit.place.kind is not Kind.STEP:
        _pass_on(context, scope, visit, target)
        return
    changes = {"onward": target, "entered": context.now.steady, "deadline": None}
    switching.leave_step(context, scope, scope.revise(visit.id, phase=Phase.LEAVING, **changes))


def _pass_on(context: Context, scope: Scope, visit: Visit, target: Place | None) -> None:
    """Close a visit, and enter `target`. Without a target, the leg or the chart has ended."""
    if visit.cancelled:
        close(context, scope, visit.id, Ending.CANCELLED, "its branch was cancelled")
    else:
        close(context, scope, visit.id, Ending.LEFT)
    if target:
        onward = context.derive(visit.id, target.kind, target.name)
        enter(context, scope, target, onward, visit.fork, visit.leg)
    elif visit.fork:
        context.emit(LegFinished(_leg_of(context, scope, visit)))
        if all(other.fork != visit.fork for other in scope.visits.values()):
            scope.revise(visit.fork, phase=Phase.JOINING, sent=context.now.steady)
    else:
        scope.must_end = True


def _cancel_legs(context: Context, scope: Scope, fork: Visit) -> None:
    legs = [v for v in scope.visits.values() if v.fork == fork.id and not v.cancelled]
    if legs:
        context.note(notes.LegsCancelled(fork.id, scope.label + fork.place.name))
    for visit in legs:
        scope.revise(visit.id, cancelled=True, onward=None)
        if visit.phase is Phase.FORKED:
            _cancel_legs(context, scope, visit)


def _cancel(context: Context, scope: Scope, visit: Visit) -> None:
    """End a leg early. A branch inside it still joins first, so that no chord is left open."""
    if visit.phase is Phase.ENTERED:
        _pass_on(context, scope, visit, None)
    elif visit.phase is Phase.ACTIVE:
        for attempt in tuple(scope.attempts.values()):
            if attempt.visit == visit.id and attempt.purpose is Purpose.START:
                attempts.give_up(context, scope, attempt)
        _leave(context, scope, visit, None)


def _leg_of(context: Context, scope: Scope, visit: Visit) -> Leg:
    fork = fork_of(context, scope, scope.visits[visit.fork])
    return Leg(fork, visit.leg, context.derive(fork.id, "leg", visit.leg))
