"""Timeouts, and why most of them need more than a clock.

A reply that was sent in time may still be waiting in the broker, because our bridge is slow or
down. So a timeout that depends on equipment expires only on `Silence`, which says that the
bridge has read everything sent before it. Handlers, prompts and acquires need only the clock.
"""

from collections.abc import Iterator

from graph.chart.recipe import BY_CLOCK
from graph.copying import replace
from graph.job.attempt import Attempt
from graph.job.lifecycle import Outcome
from graph.job.scope import Scope
from graph.job.visit import Visit
from graph.names import fold, quote
from graph.rules import attempts
from graph.rules.context import Context, Fatal


def expire_by_clock(context: Context) -> None:
    for scope in tuple(context.run.scopes.values()):
        for attempt in by_clock(context, scope):
            if attempt.id in scope.attempts and context.due(_deadline(context, attempt)):
                attempts.time_out(context, scope, attempt)


def by_clock(context: Context, scope: Scope) -> list[Attempt]:
    """The attempts that wait for a handler, an operator or a resource, and not for a message."""
    if not (clocked := context.run.chart(scope).clocked):
        return []
    candidates = [attempt for attempt in scope.attempts.values() if attempt.action in clocked]
    return [a for a in candidates if attempts.interaction_of(context, scope, a) in BY_CLOCK]


def expire_by_silence(context: Context, until: int) -> None:
    """Time out what was due by `until`, earliest first.

    If one timeout holds the job, the chart's clock stops, and the later ones do not expire.
    """
    while due := min(_awaiting_silence(context), key=lambda entry: entry[0], default=None):
        deadline, scope, late = due
        if deadline > min(until, context.now.steady):
            return
        if isinstance(late, Attempt):
            attempts.time_out(context, scope, late)
            continue
        seconds = context.run.chart(scope).steps[fold(late.place.name)].timeout_seconds
        if isinstance(seconds, str):
            seconds = ((late.deadline or 0) - late.since) / 1000
        reason = f"step {quote(scope.label + late.place.name)} timed out after {seconds:g} s"
        awaited = [a.action for a in scope.attempts.values() if a.visit == late.id]
        names = ", ".join(f"action {quote(context.action(scope, i).name)}" for i in awaited)
        reason += f", waiting for {names or 'a transition'}"
        raise Fatal(Outcome.TIMEOUT, reason, late.id, scope.id)


def next_silence(context: Context) -> int | None:
    """The earliest time in `_awaiting_silence`. It is needed after every input, so it is lean."""
    steady: list[int] = []
    charted: list[int] = []
    for scope in context.run.scopes.values():
        others = {attempt.id for attempt in by_clock(context, scope)}
        for attempt in scope.attempts.values():
            if attempt.deadline is not None and attempt.id not in others:
                (steady if attempt.unpausable else charted).append(attempt.deadline)
        visits = scope.visits.values()
        charted += [v.deadline for v in visits if v.deadline is not None and not v.unstarted]
    if (earliest := context.steady(min(charted, default=None))) is not None:
        steady.append(earliest)
    return min(steady, default=None)


def extend_for_late_command(context: Context, late: Attempt) -> None:
    """Extend the job's timeouts by the time that a command waited unpublished.

    Every timeout that depends on the equipment is extended, because an event that another leg waits
    for may well follow from that command.
    """
    lost = context.now.steady - max(late.since, context.run.extended_until)
    context.run.extended_until = context.now.steady
    for _, scope, waiting in tuple(_awaiting_silence(context)):
        deadline = (waiting.deadline or 0) + lost
        if isinstance(waiting, Attempt):
            scope.attempts[waiting.id] = replace(waiting, deadline=deadline)
        else:
            scope.revise(waiting.id, deadline=deadline)


def _awaiting_silence(context: Context) -> Iterator[tuple[int, Scope, Attempt | Visit]]:
    for scope, attempt in context.attempts():
        deadline = _deadline(context, attempt)
        if (
            deadline is not None
            and attempts.interaction_of(context, scope, attempt) not in BY_CLOCK
        ):
            yield deadline, scope, attempt
    for scope, visit in context.visits():
        if (deadline := context.steady(visit.deadline)) is not None and not visit.unstarted:
            yield deadline, scope, visit


def _deadline(context: Context, attempt: Attempt) -> int | None:
    return attempt.deadline if attempt.unpausable else context.steady(attempt.deadline)
