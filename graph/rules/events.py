"""Which action of a job gets an event.

Each action that could take an event has a *claim* on its type, and the best claim wins. First comes
the action that has waited longest. Next is a step whose task is on its way and that is going to
wait for the type. Last is a step that is done and has pulled the type before, for which the event
only updates variables. If no action can take the event now, it is early, and the inbox keeps it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

from graph.chart.qualifiers import RULES, On
from graph.chart.recipe import Action, Interaction
from graph.chart.routes import Kind
from graph.copying import replace
from graph.job import notes
from graph.job.inputs import Event
from graph.job.lifecycle import Refusal, ReturnStatus
from graph.job.run import EarlyEvent
from graph.job.scope import Attempt, Phase, Purpose, Result, Scope, Status, Visit
from graph.job.values import require_room, size_of
from graph.names import fold
from graph.rules import attempts, inbox, variables
from graph.rules.context import Context


class ClaimStatus(IntEnum):
    """How good a claim is. The lowest value wins."""

    WAITING = 0
    """The action has started, and waits for the event."""
    COMING = 1
    """The action is going to wait for it: its step has yet to start, or it awaits a retry."""
    LISTENING = 2
    """The action has had its event, and its step waits for a transition."""
    SERVED = 3
    """The action is going to wait for it, but an early event is kept for it already."""


@dataclass(frozen=True, slots=True)
class Claim:
    status: ClaimStatus
    since: int
    scope: Scope
    action: Action
    attempt: Attempt | None = None
    visit: str = ""
    events_before: int = 0

    @property
    def rank(self) -> int:
        """The status and then the age, as one number that a Redis sorted set can store exactly."""
        return (self.status << 48) + self.since


def claims(context: Context) -> Iterator[Claim]:
    """Every claim of the job on events.

    An action that has not started yet, and for which an early event is already kept, gets the worst
    status. Otherwise it would win every further event of that type while its task waits for a slow
    worker, and other actions would get none.
    """
    spare = list(context.run.early_events)
    for claim in sorted(_claims(context), key=lambda claim: claim.rank):
        if claim.status is ClaimStatus.COMING and (event := _early_event_for(claim, spare)):
            spare.remove(event)
            yield replace(claim, status=ClaimStatus.SERVED)
        else:
            yield claim


def _early_event_for(claim: Claim, early: list[EarlyEvent]) -> EarlyEvent | None:
    type_, after = claim.action.cloudevent_type, claim.events_before if claim.action.fresh else 0
    return next((event for event in early if event.type == type_ and event.number > after), None)


def _claims(context: Context) -> Iterator[Claim]:
    for scope in context.run.scopes.values():
        busy = set()
        for attempt in scope.attempts.values():
            action = context.action(scope, attempt.action)
            if attempt.purpose is not Purpose.REPEAT:
                busy.add(attempt.visit)
            if attempts.interaction_of(context, scope, attempt) is Interaction.PULL_EVENT:
                status = ClaimStatus.COMING if attempt.fault else ClaimStatus.WAITING
                before = attempt.events_before
                yield Claim(status, attempt.since, scope, action, attempt, events_before=before)
        for visit in scope.visits.values():
            if visit.phase is Phase.ENTERED:
                for action in _pulls(context, scope, visit):
                    if RULES[action.qualifier].on is On.ENTRY:
                        since, before = visit.entered, visit.events_before
                        yield Claim(ClaimStatus.COMING, since, scope, action, events_before=before)
            elif visit.phase is Phase.ACTIVE and visit.id not in busy:
                for action in _pulled(context, scope, visit):
                    yield Claim(ClaimStatus.LISTENING, visit.entered, scope, action, visit=visit.id)


def deliver(context: Context, event: Event) -> None:
    """Give an event to the best claim, or keep it for later.

    Refuse it if it is not for this job.
    """
    ours = (claim for claim in claims(context) if claim.action.cloudevent_type == event.type)
    claim = min(ours, key=lambda claim: claim.rank, default=None)
    if claim is None and not (event.addressed or event.sole_job):
        raise Refusal(ReturnStatus.WRONG_STATE, "unmatched", "no action waits for this type")
    require_room(size_of(event.data))
    if claim is None or claim.status in (ClaimStatus.COMING, ClaimStatus.SERVED):
        inbox.keep(context, event)
    elif claim.attempt:
        attempts.conclude(context, claim.scope, claim.attempt, event.data, event.error)
    else:
        _update(context, claim.scope, claim.visit, claim.action, event.data, event.error)


def offer_early_event(context: Context, scope: Scope, visit: Visit) -> None:
    """Give an early event to a step that is done, but has no transition that is true.

    The step gets only an event that one of its conditions reads. Any other is left for the next
    action that waits for its type.
    """
    if not context.run.early_events:
        return
    chart = context.run.chart(scope)
    exits = chart.routes.exits[visit.place]
    read = {fold(str(path[0])) for way in exits for path in chart.expression(way.condition).paths}
    for action in _pulled(context, scope, visit):

        def matters(event: EarlyEvent, name: str = action.name) -> bool:
            fields = event.data if isinstance(event.data, dict) else ()
            return not read.isdisjoint(map(fold, (name, *fields)))

        after = visit.events_before if action.fresh else 0
        if event := inbox.take(context, action.cloudevent_type, after, matters):
            _update(context, scope, visit.id, action, event.data, event.error)
            return


def _update(
    context: Context, scope: Scope, visit: str, action: Action, data: Any, error: str
) -> None:
    context.note(notes.FurtherEventTaken(scope.label + action.step, action.name, data, error))
    variables.absorb(context, scope, fold(action.name), data)
    result = Result(action.name, Status.FAILED if error else Status.COMPLETED, data)
    attempts.record(context, scope, visit, result, Purpose.REPEAT)


def _pulls(context: Context, scope: Scope, visit: Visit) -> Iterator[Action]:
    if visit.place.kind is Kind.STEP:
        for _, action in context.run.chart(scope).of_step(visit.place.name):
            if action.interaction is Interaction.PULL_EVENT:
                yield action


def _pulled(context: Context, scope: Scope, visit: Visit) -> Iterator[Action]:
    """The pull actions of a step that have run in this visit."""
    ran = {result.name for result in visit.results}
    return (action for action in _pulls(context, scope, visit) if action.name in ran)
