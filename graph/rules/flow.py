"""How flow moves through a chart.

A step goes ENTERED, ACTIVE when its task runs, and LEAVING when a transition fires. A
simultaneous branch goes FORKED, JOINING when its last leg finishes, and ACTIVE when its callback
runs. Both need a worker to get on, so no single input can make flow loop.

With `leave: together`, a leg's last step is marked as finished instead of being left. When the
branch's own transition fires, the branch goes LEAVING with all those steps.
"""

from collections.abc import Iterator
from typing import Any

from graph.chart.recipe import Leave
from graph.chart.routes import Exit, Kind, Place
from graph.clock import milliseconds
from graph.job import notes
from graph.job.attempt import Purpose
from graph.job.effects import LegFinished, StepRecord, VisitEnded
from graph.job.lifecycle import Method
from graph.job.scope import Scope
from graph.job.visit import Ending, Phase, Visit
from graph.names import fold, quote
from graph.rules import attempts, conditions, events, guards, preparing, switching
from graph.rules.context import Context
from graph.rules.step_tasks import fork_of, leg_of

_FIRST_PHASE = {Kind.STEP: Phase.ENTERED, Kind.FORK: Phase.FORKED}


def enter(
    context: Context,
    scope: Scope,
    place: Place,
    visit_id: str,
    fork: str = "",
    leg: int = 0,
    came_from: Place | None = None,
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
    _time_selections(context, scope, place, came_from)
    conditions.watch(context, scope, visit)
    if place.kind is Kind.FORK:
        context.emit(fork_of(context, scope, visit))
        for index, head in enumerate(run.chart(scope).routes.legs[place]):
            first = context.derive(visit_id, "leg", index)
            enter(context, scope, head, first, visit_id, index, came_from=place)
    elif place.kind is Kind.STEP and (run.stepping or fold(label) in map(fold, run.breakpoints)):
        run.stepping = False
        context.interrupt(Method.PAUSE, f"stopped before step {quote(label)}")


def begin(context: Context, scope: Scope, visit: Visit) -> None:
    """A step's task is running: check its assertions, and start its actions."""
    label, now = scope.label + visit.place.name, context.chart_time
    visit = scope.revise(
        visit.id, phase=Phase.ACTIVE, sent=None, since=now, started=context.now.wall
    )
    context.note(notes.StepStarted(visit.id, label, scope.sub_recipe_id))
    conditions.check_assertions(context, scope, visit)
    if written := context.run.chart(scope).steps[fold(visit.place.name)].timeout_seconds:
        timeout = preparing.seconds(context, scope, written, f"step {quote(label)}", visit.id)
        visit = scope.revise(visit.id, deadline=now + milliseconds(timeout) if timeout else None)
    switching.start_step(context, scope, visit)


def move_all(context: Context, scope: Scope) -> None:
    """Take each visit of a chart as far as its phase allows.

    In a wide branch most steps wait for a worker or a reply, and are passed over cheaply.
    """
    repeat, entered, timed = Purpose.REPEAT, Phase.ENTERED, context.run.chart(scope).timed_places
    busy = {each.visit for each in scope.attempts.values() if each.purpose is not repeat}
    movable = [
        visit.id
        for visit in scope.visits.values()
        if not (visit.id in busy or visit.phase is entered)
        or visit.cancelled
        or visit.unstarted
        or visit.forced is not None
        or (timed and visit.place.name in timed)
    ]
    for visit_id in movable:
        if (visit := scope.visits.get(visit_id)) and not scope.must_end:
            _move(context, scope, visit)


def take_forced_exits(context: Context) -> bool:
    """Leave the steps that an operator advanced in a pause. Returns whether there were any."""
    forced = [(scope, visit) for scope, visit in context.visits() if visit.forced is not None]
    for scope, visit in forced:
        _force(context, scope, visit)
    return bool(forced)


def _move(context: Context, scope: Scope, visit: Visit) -> None:
    if context.frozen:
        conditions.watch(context, scope, visit)
    elif visit.phase is Phase.LEAVING:
        if not is_busy(context, scope, visit):
            _pass_on(context, scope, visit, visit.onward)
    elif visit.cancelled:
        _cancel(context, scope, visit)
    elif visit.forced is not None:
        _force(context, scope, visit)
    elif visit.phase is Phase.FORKED and conditions.must_cancel(context, scope, visit):
        _cancel_legs(context, scope, visit)
    elif visit.unstarted:
        conditions.watch(context, scope, visit)
        switching.start_actions(context, scope, visit.id)
    elif (
        visit.phase is not Phase.ACTIVE
        or visit.finished
        or is_busy(context, scope, visit)
        or not guards.allow(context)
    ):
        conditions.watch(context, scope, scope.visits[visit.id])
    elif true_exit := conditions.first_true_exit(context, scope, visit):
        _fire(context, scope, visit, *true_exit)
    else:
        events.offer_early_event(context, scope, visit)


def is_busy(context: Context, scope: Scope, visit: Visit) -> bool:
    """Whether a visit still waits for an action that it started, or for a stop that it caused.

    A branch is busy while a step that it keeps active is, or is being left.
    """
    if visit.place.kind is Kind.FORK:
        return any(
            each.phase is Phase.LEAVING or each.cancelled or is_busy(context, scope, each)
            for each in scope.visits.values()
            if each.fork == visit.id
        )
    own = [attempt for attempt in scope.attempts.values() if attempt.visit == visit.id]
    ending = (by.visit for child, by in context.children(scope) if child.must_end)
    return any(attempt.purpose is not Purpose.REPEAT for attempt in own) or visit.id in ending


def close(context: Context, scope: Scope, visit_id: str, ending: Ending, reason: str = "") -> None:
    """Remove a visit from the chart, and emit the record of a step for the job response."""
    visit = scope.visits.pop(visit_id)
    label = scope.label + visit.place.name
    chart = context.run.chart(scope)
    if fold(visit.place.name) in chart.read_names:
        scope.times[fold(visit.place.name)] = context.chart_time - visit.since
    for name in chart.routes.names_around(visit.place.name) if scope.selections else ():
        if name in scope.selections:
            scope.times[name] = context.chart_time - scope.selections[name]
    context.note(notes.PlaceLeft(visit.id, label, visit.place.kind, ending, scope.sub_recipe_id))
    if visit.place.kind is Kind.STEP:
        record = None
        if visit.started is not None:
            context.run.steps_recorded += 1
            record = StepRecord(visit.number, label, visit.started, context.now.wall, visit.results)
        context.emit(VisitEnded(visit.id, ending, record, reason))


def _fire(context: Context, scope: Scope, visit: Visit, way: Exit, read: dict[str, Any]) -> None:
    label, chart = scope.label + visit.place.name, context.run.chart(scope)
    context.note(notes.TransitionFired(label, way.transition, scope.sub_recipe_id, read or None))
    fork = scope.visits.get(visit.fork)
    together = fork and chart.branches[fold(fork.place.name)].leave is Leave.TOGETHER
    stays = visit.place.kind in (Kind.STEP, Kind.FORK)
    if together and stays and chart.routes.leads_nowhere(way.target):
        _finish_leg(context, scope, scope.revise(visit.id, finished=True, deadline=None))
    else:
        _leave(context, scope, visit, way.target)


def _force(context: Context, scope: Scope, visit: Visit) -> None:
    way = context.run.chart(scope).routes.exits[visit.place][visit.forced or 0]
    _fire(context, scope, _give_up_waiting(context, scope, visit), way, {})


def _give_up_waiting(context: Context, scope: Scope, visit: Visit) -> Visit:
    """Give up the actions that a step waits for, and those that it has yet to start."""
    for attempt in tuple(scope.attempts.values()):
        if attempt.visit == visit.id and attempt.purpose in (Purpose.START, Purpose.RESUME):
            attempts.give_up(context, scope, attempt)
    if not context.run.chart(scope).acquires.isdisjoint(visit.unstarted):
        scope.revise(visit.id, barred=True)
    return scope.revise(visit.id, unstarted=(), forced=None)


def _leave(context: Context, scope: Scope, visit: Visit, target: Place | None) -> None:
    """Begin to leave a step, or a branch together with the steps that it has kept active."""
    inside = list(_inside(scope, visit))
    if visit.place.kind is not Kind.STEP and not inside:
        _pass_on(context, scope, visit, target)
        return
    changes = {"phase": Phase.LEAVING, "entered": context.now.steady, "deadline": None}
    leaving = [scope.revise(visit.id, onward=target, **changes)]
    for each in inside:
        if each.phase is not Phase.LEAVING:
            _give_up_waiting(context, scope, each)
            leaving.append(scope.revise(each.id, cancelled=visit.cancelled, **changes))
    switching.leave_steps(context, scope, [v for v in leaving if v.place.kind is Kind.STEP])


def _inside(scope: Scope, visit: Visit) -> Iterator[Visit]:
    for each in scope.visits.values() if visit.place.kind is Kind.FORK else ():
        if each.fork == visit.id:
            yield each
            yield from _inside(scope, each)


def _pass_on(context: Context, scope: Scope, visit: Visit, target: Place | None) -> None:
    """Close a visit, and enter `target`. Without a target, the leg or the chart has ended."""
    if visit.cancelled:
        close(context, scope, visit.id, Ending.CANCELLED, "its branch was cancelled")
    else:
        close(context, scope, visit.id, Ending.LEFT)
    if target:
        onward = context.derive(visit.id, target.kind, target.name)
        enter(context, scope, target, onward, visit.fork, visit.leg, came_from=visit.place)
    elif not visit.fork:
        scope.must_end = True
    elif not visit.finished:
        _finish_leg(context, scope, visit)


def _finish_leg(context: Context, scope: Scope, last: Visit) -> None:
    context.emit(LegFinished(leg_of(context, scope, last)))
    if all(other.fork != last.fork or other.finished for other in scope.visits.values()):
        scope.revise(last.fork, phase=Phase.JOINING, sent=context.now.steady)


def _time_selections(context: Context, scope: Scope, place: Place, came_from: Place | None) -> None:
    """Start the `.T` of each selection that flow has just entered, if an expression reads it."""
    chart = context.run.chart(scope)
    if chart.read_selections:
        entered = set(chart.routes.names_around(place.name))
        entered -= set(chart.routes.names_around(came_from.name)) if came_from else set()
        entered |= {fold(place.name)} if place.kind is Kind.CHOICE else set()
        started = dict.fromkeys(sorted(entered & chart.read_selections), context.chart_time)
        scope.selections = scope.selections | started


def _cancel_legs(context: Context, scope: Scope, fork: Visit) -> None:
    legs = [v for v in scope.visits.values() if v.fork == fork.id and not v.cancelled]
    if legs:
        context.note(notes.LegsCancelled(fork.id, scope.label + fork.place.name))
    for visit in legs:
        scope.revise(visit.id, cancelled=True, onward=None, forced=None)
        if visit.phase is Phase.FORKED:
            _cancel_legs(context, scope, visit)


def _cancel(context: Context, scope: Scope, visit: Visit) -> None:
    """End a leg early. A branch inside it still joins first, so that no chord is left open."""
    if visit.phase is Phase.ENTERED:
        _pass_on(context, scope, visit, None)
    elif visit.phase is Phase.ACTIVE:
        _leave(context, scope, _give_up_waiting(context, scope, visit), None)
