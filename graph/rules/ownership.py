"""How a job comes to own shared equipment, and when it gives that up."""

from collections.abc import Iterator
from contextlib import suppress

from graph.chart.recipe import Interaction
from graph.copying import replace
from graph.job import notes
from graph.job.attempt import Attempt, Status
from graph.job.claim import resource_names
from graph.job.inputs import Deny, Grant
from graph.job.lifecycle import wrong_state
from graph.job.scope import Scope
from graph.job.visit import Phase
from graph.names import fold
from graph.rules import acquiring, activations, attempts, preparing
from graph.rules.context import Context

_COMMANDS = (Interaction.PUSH_COMMAND, Interaction.CALL)


def take(context: Context, grant: Grant) -> None:
    """Own these resources, and complete each acquire of any leg that now has what it needs."""
    if not any(set(grant.resources) <= set(claim.names) for claim in context.run.agenda.claims):
        raise wrong_state("the job does not wait for that")
    context.run.resources += grant.resources
    for scope in tuple(context.run.scopes.values()):
        for attempt in acquiring.under_way(context, scope):
            if not attempt.fault and (result := acquiring.take_if_owned(context, scope, attempt)):
                attempts.finish(context, scope, attempt, Status.COMPLETED, result)


def deny(context: Context, denial: Deny) -> None:
    """Fail an acquire. It is not retried, since a retry would at once meet the same circle."""
    if not (found := context.find_attempt(denial.attempt)) or found[1].fault:
        raise wrong_state("the job does not wait for that")
    scope, attempt = found
    attempts.conclude(context, scope, replace(attempt, retries=0), None, denial.reason)


def give_up_unneeded(context: Context) -> None:
    """Give up each resource that nothing keeps, once the equipment that used it is off."""
    if not (owned := context.run.resources):
        return
    needed = set(map(fold, _kept(context)))
    if spare := [name for name in owned if fold(name) not in needed]:
        needed = set(map(fold, _about_to_be_acquired(context)))
        spare = [n for n in spare if fold(n) not in needed and not _is_in_use(context, fold(n))]
    if spare:
        context.run.resources = tuple(name for name in owned if name not in spare)
        context.note(notes.ResourcesGivenUp(tuple(spare)))


def _kept(context: Context) -> Iterator[str]:
    """The resources of the acquires that are on, and of those that wait for yet another."""
    for scope in context.run.scopes.values():
        for output in scope.outputs.values():
            yield from output.resources
        for attempt in acquiring.under_way(context, scope):
            yield from acquiring.names_of(attempt)


def _about_to_be_acquired(context: Context) -> Iterator[str]:
    for scope in context.run.scopes.values():
        acquires = context.run.chart(scope).acquires
        for visit in scope.visits.values() if acquires else ():
            for index in activations.actions_ahead(context, scope, visit):
                if index in acquires and not visit.cancelled:
                    with suppress(ValueError):  # It is reported when the action really starts.
                        yield from resource_names(
                            preparing.parameter_now(context, scope, index, "resource")
                        )


def _is_in_use(context: Context, key: str) -> bool:
    """Whether a step that has used a resource is still being left, or a stop is unanswered.

    Every stop of the job counts, with the commands of `on_stop` and `on_abort`, except for those
    that a step in another leg waits for.
    """
    visits = [visit for _, visit in context.visits()]
    users = [visit for visit in visits if key in map(fold, visit.resources)]
    if any(visit.phase is Phase.LEAVING for visit in users):
        return True
    others = {visit.id for visit in visits} - {visit.id for visit in users}
    return any(
        _winds_down(context, scope, attempt) and attempt.visit not in others
        for scope, attempt in context.attempts()
    )


def _winds_down(context: Context, scope: Scope, attempt: Attempt) -> bool:
    return attempt.certain and attempts.interaction_of(context, scope, attempt) in _COMMANDS
