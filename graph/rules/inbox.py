"""Events that came before an action waited for them. They are kept in the order of arrival."""

from collections.abc import Callable

from graph import limits
from graph.copying import replace
from graph.job import notes
from graph.job.effects import Unclaimed
from graph.job.inputs import Event
from graph.job.run import EarlyEvent
from graph.job.values import TooLarge, size_of
from graph.rules.context import Context

UNADDRESSED_KEPT_MS = 5_000
"""How long an early event is kept if it does not name its job."""
_STALL_MS = 1_000
"""A task that waited at least this long for a worker counts as late."""


def keep(context: Context, event: Event, *, claimed: bool) -> None:
    """Keep an event. One that an action `claimed` in a pause is kept until it is taken."""
    run = context.run
    if full := _why_full(context, event):
        raise TooLarge(full)
    run.early_event_count += 1
    lasting = event.addressed or (claimed and context.frozen)
    expires = None if lasting else context.now.steady + UNADDRESSED_KEPT_MS
    details = event.type, event.data, event.error, _size(event), expires, context.frozen
    run.early_events += (EarlyEvent(run.early_event_count, *details, event.asker),)
    context.note(notes.EarlyEventKept(event.type, event.data))


def has_room(context: Context, event: Event) -> bool:
    return not _why_full(context, event)


def take(
    context: Context, type_: str, after: int, wanted: Callable[[EarlyEvent], bool] = bool
) -> EarlyEvent | None:
    """Remove and return the oldest wanted event of a type whose number is above `after`.

    The others of its type that came in a pause are then known to be a queue, and no longer expire.
    """
    for event in context.run.early_events:
        if event.type == type_ and event.number > after and wanted(event):
            context.run.early_events = tuple(
                replace(early, expires=None) if early.in_pause and early.type == type_ else early
                for early in context.run.early_events
                if early is not event
            )
            return event
    return None


def expire(context: Context) -> None:
    """Drop the events that have been kept for too long.

    An event stays if its time ran out while a step of this job was waiting to start, because that
    step may want it. In a pause, time stands still for the types that the job waits for anywhere.
    """
    if not context.run.early_events:
        return
    stalls = (visit.entered if visit.unstarted else visit.sent for _, visit in context.visits())
    stalled_since = min((each for each in stalls if each is not None), default=context.now.steady)
    standing = _pulled_types(context) if context.frozen else ()
    _drop(
        context,
        lambda early: (
            early.type not in standing
            and context.due(early.expires)
            and (early.expires or 0) <= stalled_since
        ),
    )


def extend_for_pause(context: Context) -> None:
    """Give early events back the time that stood still for them. Call it as the clock starts."""
    run, now = context.run, context.now.steady
    paused, standing = context.chart_time + run.origin, _pulled_types(context)
    run.early_events = tuple(
        replace(early, expires=now + min(early.expires - paused, UNADDRESSED_KEPT_MS))
        if early.expires is not None and early.type in standing
        else early
        for early in run.early_events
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


def _why_full(context: Context, event: Event) -> str:
    kept = context.run.early_events
    if len(kept) >= limits.EARLY_EVENTS:
        return f"the job already holds {limits.EARLY_EVENTS} events, which is the limit"
    if _size(event) + sum(early.size for early in kept) > limits.EARLY_EVENT_BYTES:
        return f"the job's held events would pass {limits.EARLY_EVENT_BYTES} bytes"
    return ""


def _size(event: Event) -> int:
    return size_of(event.data) + (event.asker.size if event.asker else 0)


def _pulled_types(context: Context) -> set[str]:
    masters = context.run.order.masters.values()
    return {type_ for master in masters for type_ in master.chart.pulled_types}


def _drop(context: Context, unwanted: Callable[[EarlyEvent], bool]) -> None:
    kept = []
    for event in context.run.early_events:
        if unwanted(event):
            context.emit(Unclaimed(event.type, event.data))
        else:
            kept.append(event)
    context.run.early_events = tuple(kept)
