"""The Celery tasks and chords that stand for a chart's steps and simultaneous branches."""

from graph.job.effects import Fork, Leg, SendStep
from graph.job.scope import Scope
from graph.job.visit import Phase, Visit
from graph.rules.context import Context


def send_steps(context: Context) -> None:
    """Send the task of each step that is ready to start."""
    entered = Phase.ENTERED
    for scope in () if context.frozen else context.run.scopes.values():
        for visit in [v for v in scope.visits.values() if v.phase is entered and v.sent is None]:
            context.emit(task_of(context, scope, scope.revise(visit.id, sent=context.now.steady)))


def task_of(context: Context, scope: Scope, visit: Visit) -> SendStep:
    leg = leg_of(context, scope, visit) if visit.fork else None
    first = leg if leg and leg.member == visit.id else None
    return SendStep(visit.id, scope.label + visit.place.name, first)


def fork_of(context: Context, scope: Scope, visit: Visit) -> Fork:
    legs = context.run.chart(scope).routes.legs[visit.place]
    return Fork(visit.id, scope.label + visit.place.name, len(legs))


def leg_of(context: Context, scope: Scope, visit: Visit) -> Leg:
    fork = fork_of(context, scope, scope.visits[visit.fork])
    return Leg(fork, visit.leg, context.derive(fork.id, "leg", visit.leg))
