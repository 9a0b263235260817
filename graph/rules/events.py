"""Which action of a job gets an event.

Each action that could take an event has a *claim* on its type, and the best claim wins. First comes
the action that has waited longest. Next is a step whose task is on its way and that is going to
wait for the type. Last is a step that is done and has pulled the type before, for which the event
only updates variables. If no action can take the event now, it is early, and the inbox keeps it.

In a pause no step is left, so a step that is done would swallow the events that are meant for the
steps after it. It then takes only those that it or a guard is watching, and the rest are kept.

A request that an action would answer is kept through a pause, because the answer must wait for
Resume. And a step that is done takes a further request only if it is watching what that says.
Otherwise it would hand out its work a second time.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

from graph.chart.qualifiers import RULES, On
from graph.chart.recipe import Action, Interaction, Policy
from graph.chart.routes import Kind
from graph.copying import replace
from graph.job import notes
from graph.job.attempt import Attempt, Purpose, Result, Status
from graph.job.inputs import Event
from graph.job.lifecycle import Refusal, ReturnStatus
from graph.job.run import EarlyEvent
from graph.job.scope import Scope
from graph.job.values import require_room, size_of
from graph.job.visit import Phase, Visit
from graph.names import fold
from graph.rules import answers, attempts, conditions, inbox, matching, preparing, variables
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
    """For a listener, an attempt that only says which action and which visit it is."""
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
        paused = claim.status is ClaimStatus.WAITING and context.frozen
        later = paused or claim.status is ClaimStatus.COMING
        if later and (event := _early_event_for(claim, spare)):
            spare.remove(event)
            yield replace(claim, status=ClaimStatus.SERVED)
        else:
            yield claim


def _early_event_for(claim: Claim, early: list[EarlyEvent]) -> EarlyEvent | None:
    type_, after = claim.action.cloudevent_type, claim.events_before if claim.action.fresh else 0
    return next((event for event in early if event.type == type_ and event.number > after), None)


def _claims(context: Context) -> Iterator[Claim]:
    for scope in context.run.scopes.values():
        if not context.run.chart(scope).pulled_types:
            continue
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
            if not visit.has_started:
                for index, action in _pulls(context, scope, visit):
                    coming = visit.phase is Phase.ENTERED or index in visit.unstarted
                    if coming and RULES[action.qualifier].on is On.ENTRY:
                        since, before = visit.entered, visit.events_before
                        yield Claim(ClaimStatus.COMING, since, scope, action, events_before=before)
            elif visit.phase is Phase.ACTIVE and visit.id not in busy:
                for index, action in _pulled(context, scope, visit):
                    listener = Attempt("", index, Purpose.START, visit.id)
                    yield Claim(ClaimStatus.LISTENING, visit.entered, scope, action, listener)


def deliver(context: Context, event: Event) -> None:
    """Give an event to the best claim, or keep it for later.

    Refuse it if it is not for this job.
    """
    ours = (claim for claim in claims(context) if claim.action.cloudevent_type == event.type)
    claim = min(ours, key=lambda claim: claim.rank, default=None)
    if claim is None and not (event.addressed or event.sole_job):
        raise Refusal(ReturnStatus.WRONG_STATE, "unmatched", "no action waits for this type")
    require_room(size_of(event.data))
    if claim and claim.attempt and _is_for_later(context, claim, claim.attempt, event):
        inbox.keep(context, event, claimed=True)
    elif claim and claim.attempt and claim.status is ClaimStatus.WAITING:
        attempts.conclude(context, claim.scope, claim.attempt, event.data, event.error, event.asker)
    elif claim and claim.attempt and claim.status is ClaimStatus.LISTENING:
        _tell_listener(context, claim.scope, claim.attempt, event)
    else:
        inbox.keep(context, event, claimed=claim is not None)


def _is_for_later(context: Context, claim: Claim, attempt: Attempt, event: Event) -> bool:
    """Whether this is a request that the action must not answer now."""
    if not answers.is_owed(context, claim.scope, attempt, event):
        return False
    done = claim.status is ClaimStatus.LISTENING
    return answers.must_wait(context, attempt) or (
        done and not _is_watching(context, claim.scope, attempt, event)
    )


def deliver_after_pause(context: Context) -> None:
    """Give each action that waits the event that was kept from it while the job was paused."""
    if context.frozen or not any(early.in_pause for early in context.run.early_events):
        return
    for claim in sorted(_claims(context), key=lambda claim: claim.rank):
        if claim.attempt and claim.status is ClaimStatus.WAITING and not claim.scope.must_end:
            after = claim.events_before if claim.action.fresh else 0
            if event := inbox.take(context, claim.action.cloudevent_type, after):
                said = event.data, event.error, event.asker
                attempts.conclude(context, claim.scope, claim.attempt, *said)


def offer_early_event(context: Context, scope: Scope, visit: Visit) -> None:
    """Give an early event to a step that is done, but has no transition that is true.

    The step gets only an error, or an event that one of its conditions reads. Any other is left for
    the next action that waits for its type.
    """
    if not context.run.early_events:
        return
    read = _read_by_exits(context, scope, visit)
    for index, action in _pulled(context, scope, visit):

        def matters(event: EarlyEvent, action: Action = action) -> bool:
            return bool(event.error) or _sets_any(action, event.data, read)

        after = visit.events_before if action.fresh else 0
        if event := inbox.take(context, action.cloudevent_type, after, matters):
            _update(context, scope, Attempt("", index, Purpose.START, visit.id), event)
            return


def _tell_listener(context: Context, scope: Scope, listener: Attempt, event: Event) -> None:
    """Give a further event to a step that is done, unless a pause keeps that step from moving on.

    If the step still listens after a pause, it would have had the events that were kept from it.
    """
    if context.frozen and inbox.has_room(context, event):
        if not _is_watching(context, scope, listener, event):
            inbox.keep(context, event, claimed=True)
            return
    elif not context.frozen:
        after = scope.visits[listener.visit].events_before

        def was_missed(early: EarlyEvent) -> bool:
            is_request = answers.is_owed(context, scope, listener, early)
            return early.in_pause and not (early.error or is_request)

        while missed := inbox.take(context, event.type, after, was_missed):
            _update(context, scope, listener, missed)
    _update(context, scope, listener, event)


def _is_watching(context: Context, scope: Scope, listener: Attempt, event: Event) -> bool:
    """Whether a guard reads an event, or a step is waiting for what it says."""
    chart, visit = context.run.chart(scope), scope.visits[listener.visit]
    action = context.action(scope, listener.action)
    if _sets_any(action, event.data, chart.names_in(g.condition for g in chart.recipe.guards)):
        return True
    wanted = event.error or _sets_any(action, event.data, _read_by_exits(context, scope, visit))
    return bool(wanted) and not conditions.has_true_exit(context, scope, visit)


def _read_by_exits(context: Context, scope: Scope, visit: Visit) -> frozenset[str]:
    chart = context.run.chart(scope)
    return chart.names_in(way.condition for way in chart.routes.exits[visit.place])


def _sets_any(action: Action, data: Any, names: frozenset[str]) -> bool:
    fields = data if isinstance(data, dict) else ()
    return not names.isdisjoint(map(fold, (action.name, *fields)))


def _update(context: Context, scope: Scope, listener: Attempt, event: Event | EarlyEvent) -> None:
    """Apply a further event. An error is the action's fault, as if it had been the first event."""
    action = context.action(scope, listener.action)
    label = scope.label + action.step
    context.note(notes.FurtherEventTaken(label, action.name, event.data, event.error))
    if event.error and (action.retries or action.on_error is not Policy.CONTINUE):
        context.run.early_event_count += 1
        count = context.run.early_event_count
        attempt = replace(
            preparing.prepare(context, scope, listener),
            id=context.derive(listener.visit, listener.action, "event", count),
            events_before=count,
            output=matching.find(context, scope, listener.action) or "",
        )
        scope.attempts[attempt.id] = attempt
        attempts.conclude(context, scope, attempt, event.data, event.error)
        return
    variables.absorb(context, scope, fold(action.name), event.data)
    result = Result(action.name, Status.FAILED if event.error else Status.COMPLETED, event.data)
    attempts.record(context, scope, listener.visit, result, Purpose.REPEAT)
    if event.asker and answers.is_owed(context, scope, listener, event):
        id_ = context.derive(listener.visit, listener.action, "request", context.run.notes)
        prepared = replace(preparing.prepare(context, scope, listener), id=id_)
        answers.send(context, scope, prepared, event.asker)


def _pulls(context: Context, scope: Scope, visit: Visit) -> Iterator[tuple[int, Action]]:
    if visit.place.kind is Kind.STEP:
        for index, action in context.run.chart(scope).of_step(visit.place.name):
            if action.interaction is Interaction.PULL_EVENT:
                yield index, action


def _pulled(context: Context, scope: Scope, visit: Visit) -> Iterator[tuple[int, Action]]:
    """The pull actions of a step that have run in this visit."""
    ran = {result.name for result in visit.results}
    return (each for each in _pulls(context, scope, visit) if each[1].name in ran)
