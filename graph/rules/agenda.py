"""What a run needs next, worked out from its record alone."""

from collections.abc import Iterator

from graph.chart.recipe import Interaction
from graph.clock import Now
from graph.job.attempt import Attempt
from graph.job.effects import SendCall, SendConverge, Task
from graph.job.lifecycle import QUEUED
from graph.job.run import Agenda, Run
from graph.job.scope import Scope
from graph.job.visit import Phase
from graph.rules import acquiring, attempts, events, step_tasks, timeouts
from graph.rules.context import Context


def build_agenda(context: Context) -> Agenda:
    """The run's next timer, next timeout, oldest owed task and claims on events and resources."""
    run, now = context.run, context.now
    if run.state in QUEUED and run.order.start_time is not None:
        context.due(run.order.start_time - now.wall + now.steady)
    waits: dict[str, int] = {}
    for claim in events.claims(context):
        type_ = claim.action.cloudevent_type
        waits[type_] = min(claim.rank, waits.get(type_, claim.rank))
    timer = min(context.timers, default=None)
    return Agenda(
        timer=timer,
        timeout=timeouts.next_silence(context),
        owed=min(_sending_times(context), default=None),
        waits=waits,
        in_doubt=timer is not None and timer == context.doubted_since,
        claims=tuple(acquiring.claims(context)),
    )


def owed(run: Run, now: Now) -> Iterator[tuple[int, Task]]:
    """Each task that has been sent and has not yet run, with the steady time of its sending."""
    context = Context(run, now)
    for scope, visit in context.visits():
        if visit.sent is not None and visit.phase is Phase.JOINING:
            yield visit.sent, SendConverge(step_tasks.fork_of(context, scope, visit))
        elif visit.sent is not None:
            yield visit.sent, step_tasks.task_of(context, scope, visit)
    for scope, attempt in _open_calls(context):
        action = context.action(scope, attempt.action)
        step = scope.label + (attempt.hook or action.step)
        yield attempt.since, SendCall(attempt.id, step, action.name)


def _sending_times(context: Context) -> list[int]:
    """The times that `owed` gives, without the work of making the tasks."""
    scopes = context.run.scopes.values()
    steps = [v.sent for scope in scopes for v in scope.visits.values() if v.sent is not None]
    return steps + [attempt.since for _, attempt in _open_calls(context)]


def _open_calls(context: Context) -> Iterator[tuple[Scope, Attempt]]:
    for scope in context.run.scopes.values():
        for attempt in timeouts.by_clock(context, scope):
            calls = attempts.interaction_of(context, scope, attempt) is Interaction.CALL
            if calls and not (attempt.fault or attempt.cut_off):
                yield scope, attempt
