"""The `acquire` action, as one job sees it. `graph.resources` decides between jobs.

An acquire is an output like any other, so a step or a latch keeps it on. While it waits, it stays
first among its step's `unstarted` actions, and so keeps the others and the step's time waiting.
"""

from collections.abc import Iterator

from graph.copying import replace
from graph.job.attempt import Attempt, Purpose
from graph.job.claim import Claim, resource_names
from graph.job.lifecycle import Outcome
from graph.job.scope import Scope
from graph.names import fold
from graph.rules.context import Context, Unworkable
from graph.rules.preparing import describe


def under_way(context: Context, scope: Scope) -> list[Attempt]:
    """The acquires of a chart that are waiting, or have failed and hold the job."""
    if not (acquires := context.run.chart(scope).acquires):
        return []
    attempts = scope.attempts.values()
    return [each for each in attempts if each.action in acquires and each.purpose is Purpose.START]


def claims(context: Context) -> Iterator[Claim]:
    for scope in context.run.scopes.values():
        for attempt in under_way(context, scope):
            if not attempt.fault:
                yield claim_of(context, scope, attempt)


def claim_of(context: Context, scope: Scope, attempt: Attempt) -> Claim:
    owned = set(map(fold, context.run.resources))
    lacking = tuple(name for name in names_of(attempt) if fold(name) not in owned)
    return Claim(attempt.id, lacking, attempt.since, context.action(scope, attempt.action).any_of)


def names_of(attempt: Attempt) -> tuple[str, ...]:
    return resource_names(attempt.parameters["resource"])


def require_names(context: Context, scope: Scope, attempt: Attempt) -> None:
    """Abort the job if an acquire's `${...}` has given something that is no resource's name."""
    try:
        names_of(attempt)
    except ValueError as error:
        reason = f"{describe(context, scope, attempt)} cannot start: {error}"
        raise Unworkable(Outcome.CHART_ERROR, reason, attempt.visit) from None


def take_if_owned(context: Context, scope: Scope, attempt: Attempt) -> dict[str, object] | None:
    """If the job owns what an acquire needs, have its output keep that, and return its result."""
    owned = set(map(fold, context.run.resources))
    whole = Claim("", names_of(attempt), 0, context.action(scope, attempt.action).any_of)
    output = scope.outputs[attempt.output]
    kept = output.resources if whole.any_of and len(output.resources) == 1 else ()
    if not (names := kept or whole.choose(lambda name: fold(name) in owned)):
        return None
    scope.outputs[attempt.output] = replace(output, resources=names)
    scope.add_resources(attempt.visit, names)
    return {"resource": names[0] if len(names) == 1 else list(names)}


def end_wait(context: Context, scope: Scope, attempt: Attempt, *, owned: bool) -> None:
    """Let the step of an acquire go on: to its other actions, or else past them."""
    visit = scope.visits.get(attempt.visit)
    if visit and visit.unstarted[:1] == (attempt.action,):
        scope.restart_time(visit.id, context.chart_time)
        scope.revise(visit.id, unstarted=visit.unstarted[1:] if owned else (), barred=not owned)
