"""Events that the gateway makes from signals: one each time that a condition becomes true.

What a condition last was is kept in the ledger, so that a restart makes no event by itself.
"""

import asyncio

from msgspec import Struct

from bridges.gateway.clock import now
from bridges.gateway.failures import Failure
from bridges.gateway.file.model import Event
from bridges.gateway.ledger import Ledger, Shelf
from bridges.gateway.signals import Signals
from bridges.gateway.templates import Names, parsed
from bridges.gateway.uplink import Outgoing, Uplink
from engine.log_limits import rate_limited_logger
from graph.expressions import Memory
from graph.names import quote

log = rate_limited_logger(__name__)


class _Seen(Struct, frozen=True):
    """What is remembered of a condition. This is a stored form."""

    when: str
    truth: bool
    """What it was when it was last known."""
    memory: Memory


class EventWatch:
    def __init__(
        self, type_: str, event: Event, signals: Signals, uplink: Uplink, ledger: Ledger
    ) -> None:
        self._type, self._event = type_, event
        self._signals, self._uplink, self._ledger = signals, uplink, ledger
        self._condition = parsed(event.when)
        self._reads = signals.named(self._condition.paths)
        self._timer: asyncio.Handle | None = None
        self._begun = False
        seen = ledger.find(Shelf.EVENTS, type_, _Seen)
        self._seen = seen if seen and seen.when == event.when else None
        for name in self._reads:
            signals.listeners[name].append(self._look)

    def _look(self) -> None:
        if self._timer:
            self._timer.cancel()
        values = {name: self._signals.values.get(name) for name in self._reads}
        if not self._begun and self._seen and self._condition.stateful and None in values.values():
            return  # A timer would start afresh, and repeat an event from before the restart.
        self._begun = True
        try:
            with self._ledger.transaction():
                if self._evaluate(Names(None, values)):
                    self._evaluate(Names(None, values))  # An edge is over once it has been seen.
        except Failure as failure:
            log.error("event %s: %s", quote(self._type), failure)

    def _evaluate(self, names: Names) -> bool:
        """Returns whether the condition has become true."""
        before = self._seen
        evaluation = names.condition(self._condition, now(), before.memory if before else ())
        if evaluation.wake_in:
            if self._timer:
                self._timer.cancel()
            loop = asyncio.get_running_loop()
            self._timer = loop.call_later(evaluation.wake_in / 1000, self._look)
        if evaluation.truth is None and not before:
            return False
        truth = before.truth if before and evaluation.truth is None else bool(evaluation.truth)
        self._seen = _Seen(self._event.when, truth, evaluation.memory)
        if self._seen != before:
            self._ledger.keep(Shelf.EVENTS, self._type, self._seen)
        if not (truth and before and not before.truth):
            return False
        data = Names(None, self._signals.values).fill(self._event.data, may_be_unknown=True)
        self._signals.flush()
        self._uplink.send(Outgoing(self._type, data))
        return True
