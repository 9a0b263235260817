"""What a run needs next, worked out from its record alone."""

from collections.abc import Iterator

from graph.chart.recipe import Interaction
from graph.clock import Now
from graph.job.effects import SendCall, SendConverge, Task
from graph.job.lifecycle import QUEUED
from graph.job.run import Agenda, Run
from graph.job.scope import Phase
from graph.rules import attempts, events, flow, timeouts
from graph.rules.context import Turn


def draw_up(turn: Turn) -> Agenda:
    run, now = turn.run, turn.now
    if run.state in QUEUED and run.order.start_time is not None:
        turn.due(run.order.start_time - now.wall + now.steady)
    waits: dict[str, int] = {}
    for claim in events.claims(turn):
        type_ = claim.action.cloudevent_type
        waits[type_] = min(claim.rank, waits.get(type_, claim.rank))
    return Agenda(
        timer=min(turn.timers, default=None),
        timeout=timeouts.next_silence(turn),
        owed=min((sent for sent, _ in owed(run, now)), default=None),
        waits=waits,
    )


def owed(run: Run, now: Now) -> Iterator[tuple[int, Task]]:
    """Each task that should be on its way or running, with the steady time it was first sent."""
    turn = Turn(run, now)
    for scope, visit in turn.visits():
        if visit.sent is not None and visit.phase is Phase.JOINING:
            yield visit.sent, SendConverge(flow.fork_of(turn, scope, visit))
        elif visit.sent is not None:
            yield visit.sent, flow.task_of(turn, scope, visit)
    for scope, attempt in turn.attempts():
        action = turn.action(scope, attempt.action)
        if attempts.interaction_of(turn, scope, attempt) is Interaction.CALL and not attempt.fault:
            step = scope.label + (attempt.hook or action.step)
            yield attempt.since, SendCall(attempt.id, step, action.name)
