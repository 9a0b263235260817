"""Events that came early, held in the order of their coming."""

from collections.abc import Callable
from dataclasses import replace

from graph import limits
from graph.job.effects import Unclaimed
from graph.job.inputs import Event
from graph.job.run import HeldEvent
from graph.job.scope import Phase
from graph.rules.context import Turn
from graph.rules.variables import TooLarge, size_of

UNADDRESSED_HOLD_MS = 5_000
_STALL_MS = 1_000


def hold(turn: Turn, event: Event) -> None:
    run = turn.run
    size = size_of(event.data)
    if len(run.held) >= limits.HELD_EVENTS:
        raise TooLarge(f"the job already holds {limits.HELD_EVENTS} events, which is the limit")
    if size + sum(held.size for held in run.held) > limits.HELD_EVENT_BYTES:
        raise TooLarge(f"the job's held events would pass {limits.HELD_EVENT_BYTES} bytes")
    run.events_held += 1
    expires = None if event.addressed else turn.now.steady + UNADDRESSED_HOLD_MS
    run.held += (HeldEvent(run.events_held, event.type, event.data, event.error, size, expires),)
    turn.note("held", type=event.type, data=event.data)


def take(
    turn: Turn, type_: str, after: int, wanted: Callable[[HeldEvent], bool] = bool
) -> HeldEvent | None:
    """Take out the oldest event of a type whose number is above `after`."""
    for event in turn.run.held:
        if event.type == type_ and event.number > after and wanted(event):
            turn.run.held = tuple(held for held in turn.run.held if held is not event)
            return event
    return None


def expire(turn: Turn) -> None:
    """Drop what has been held too long, unless it was a worker that kept it waiting."""
    if not turn.run.held:
        return
    owed = (v.sent for _, v in turn.visits() if v.phase in (Phase.ENTERED, Phase.JOINING))
    stalled_since = min((sent for sent in owed if sent is not None), default=turn.now.steady)
    _drop(turn, lambda held: turn.due(held.expires) and (held.expires or 0) <= stalled_since)


def excuse(turn: Turn, sent: int | None) -> None:
    """A task is running at last. What was held when it was sent gets back the time it had left."""
    now = turn.now.steady
    if sent is not None and now - sent >= _STALL_MS:
        turn.run.held = tuple(
            replace(held, expires=now + min(held.expires - sent, UNADDRESSED_HOLD_MS))
            if held.expires is not None and held.expires > sent
            else held
            for held in turn.run.held
        )


def empty(turn: Turn) -> None:
    _drop(turn, bool)


def _drop(turn: Turn, unwanted: Callable[[HeldEvent], bool]) -> None:
    kept = []
    for event in turn.run.held:
        if unwanted(event):
            turn.emit(Unclaimed(event.type, event.data))
        else:
            kept.append(event)
    turn.run.held = tuple(kept)
