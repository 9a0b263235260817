"""Events that came before an action waited for them. They are kept in the order of arrival."""

from collections.abc import Callable

from graph import limits
from graph.copying import replace
from graph.job import notes
from graph.job.effects import Unclaimed
from graph.job.inputs import Event
from graph.job.run import EarlyEvent
from graph.job.scope import Phase
from graph.job.values import TooLarge, size_of
from graph.rules.context import Context

UNADDRESSED_KEPT_MS = 5_000
"""How long an early event is kept if it does not name its job."""
_STALL_MS = 1_000
"""A task that waited at least this long for a worker counts as late."""


def keep(context: Context, event: Event) -> None:
    run = context.run
    size = size_of(event.data)
    if len(run.early_events) >= limits.EARLY_EVENTS:
        raise TooLarge(f"the job already holds {limits.EARLY_EVENTS} events, which is the limit")
    if size + sum(early.size for early in run.early_events) > limits.EARLY_EVENT_BYTES:
        raise TooLarge(f"the job's held events would pass {limits.EARLY_EVENT_BYTES} bytes")
    run.early_event_count += 1
    expires = None if event.addressed else context.now.steady + UNADDRESSED_KEPT_MS
    run.early_events += (
        EarlyEvent(run.early_event_count, event.type, event.data, event.error, size, expires),
    )
    context.note(notes.EarlyEventKept(event.type, event.data))


def take(
    context: Context, type_: str, after: int, wanted: Callable[[EarlyEvent], bool] = bool
) -> EarlyEvent | None:
    """Remove and return the oldest wanted event of a type whose number is above `after`."""
    for event in context.run.early_events:
        if event.type == type_ and event.number > after and wanted(event):
            context.run.early_events = tuple(
                early for early in context.run.early_events if early is not event
            )
            return event
    return None


def expire(context: Context) -> None:
    """Drop the events that have been kept for too long.

    An event stays if its time ran out while a task of this job was waiting for a worker, because
    that task's step may want it.
    """
    if not context.run.early_events:
        return
    owed = (v.sent for _, v in context.visits() if v.phase in (Phase.ENTERED, Phase.JOINING))
    stalled_since = min((sent for sent in owed if sent is not None), default=context.now.steady)
    _drop(
        context, lambda early: context.due(early.expires) and (early.expires or 0) <= stalled_since
    )


def extend_for_late_task(context: Context, sent: int | None) -> None:
    """Give early events back the time that they lost while a task waited for a worker.

    Call this when the task runs. `sent` is the steady time at which it was sent.
    """
    now = context.now.steady
    if sent is not None and now - sent >= _STALL_MS:
        context.run.early_events = tuple(
            replace(early, expires=now + min(early.expires - sent, UNADDRESSED_KEPT_MS))
            if early.expires is not None and early.expires > sent
            else early
            for early in context.run.early_events
        )


def empty(context: Context) -> None:
    _drop(context, bool)


def _drop(context: Context, unwanted: Callable[[EarlyEvent], bool]) -> None:
    kept = []
    for event in context.run.early_events:
        if unwanted(event):
            context.emit(Unclaimed(event.type, event.data))
        else:
            kept.append(event)
    context.run.early_events = tuple(kept)
