"""Publishing the outbox. A command leaves it only when the broker has acknowledged it."""

import logging
from time import monotonic
from typing import NamedTuple

from bridges.equipment.adapting import AdapterFailed
from bridges.equipment.clearance import Clearance
from bridges.equipment.commands import command_message
from bridges.mqtt.link import Link, Receipt
from bridges.mqtt.topics import Topics
from engine.apply import Engine
from engine.unit import Unit
from graph.chart.recipe import STOP_TIMEOUT_SECONDS
from graph.clock import Now
from graph.job.inputs import PublishedLate, Reply
from graph.rules.attempts import CANCELLED
from store.jobs import outbox
from store.jobs.outbox import Outgoing, Work
from store.jobs.runs import load_run
from store.monitoring import counters

log = logging.getLogger(__name__)

_LATE_MS = 250
_LATE_SHARE = 0.02
"""A command is late if it waited longer than `_LATE_MS`, or than this share of its timeout.

The job's timeouts are then extended by the wait.
"""
_SETTLE_SECONDS = 0.01
"""Published commands leave the outbox together, after this long.

A commit for each one would delay a reply that comes quickly.
"""
_REFUSED_SHARE = 0.9
"""A refused stop fails just before it would time out, so that its job's reason names the cause."""
_OVERTAKEN = f"{CANCELLED}: its stop was due before it could be sent"


class _Published(NamedTuple):
    station: str
    outgoing: Outgoing
    receipt: Receipt
    reaction_ms: int
    since: float


class Outbound:
    def __init__(self, engine: Engine, topics: Topics, link: Link) -> None:
        self._engine = engine
        self._topics = topics
        self._link = link
        self.in_flight: dict[str, _Published] = {}
        self._cut_short: set[str] = set()
        self._more: set[str] = set()
        self._clearance = Clearance(engine.db)
        self._refused_since: dict[str, float] = {}

    def publish(self, station: str, work: Work, now: Now) -> None:
        if work.cut_short:
            self._cut_short.add(station)
        cleared = self._clearance.clear(station, work, self.in_flight)
        for outgoing in cleared.overtaken:
            self._fail(station, outgoing, _OVERTAKEN)
        # Once a job has been advanced, it may have withdrawn a command of `work`.
        stale = bool(cleared.overtaken)
        for outgoing in cleared.commands:
            command = outgoing.command
            if _is_late(outgoing, now) and command.id not in self._refused_since:
                self._engine.apply(outgoing.run, PublishedLate(command.id))
                stale = True
            if stale and not outbox.contains(self._engine.db, station, command.id):
                continue
            try:
                message = command_message(self._engine, self._topics, station, outgoing, now)
            except AdapterFailed as error:
                self._fail(station, outgoing, str(error))
                stale = True
            else:
                if command.certain:  # It has not waited for the replicas.
                    self._engine.db.witness.note([station], self._engine.db.round_trips.seen)
                receipt, reaction = self._link.publish(message), now.steady - outgoing.due
                self.in_flight[command.id] = _Published(
                    station, outgoing, receipt, reaction, monotonic()
                )

    def more(self) -> set[str]:
        """The stations whose outbox is to be read again, for a next batch or for what waits."""
        more, self._more = self._more, set()
        return more.union(self._clearance.due())

    def seconds_until_due(self, at_most: float) -> float:
        """The seconds until `settle_if_due` or `more` has work."""
        return min(
            self._seconds_until_settling(at_most), self._clearance.seconds_until_due(at_most)
        )

    def settle_if_due(self) -> None:
        if not self._seconds_until_settling(_SETTLE_SECONDS):
            self._settle()

    def drain(self) -> None:
        """At a clean stop, wait for the broker's acknowledgements, so that nothing goes twice."""
        self._link.confirm([published.receipt for published in self.in_flight.values()], timeout=2)
        self._settle()

    def _seconds_until_settling(self, at_most: float) -> float:
        oldest = next((each for each in self.in_flight.values() if each.receipt.done), None)
        return max(0, oldest.since + _SETTLE_SECONDS - monotonic()) if oldest else at_most

    def _settle(self) -> None:
        """Remove from the outbox each command that the broker has acknowledged or refused."""
        done = [published for published in self.in_flight.values() if published.receipt.done]
        done = [published for published in done if not self._keep_to_try_again(published)]
        for published in done:
            if refusal := published.receipt.refusal:
                cause = f"the broker refused the command: {refusal}"
                self._fail(published.station, published.outgoing, cause)

        def remove(unit: Unit) -> None:
            for published in done:
                outbox.remove(unit, published.station, published.outgoing.command.id)
                counters.count_reaction(unit, published.station, published.reaction_ms)

        self._engine.transact(remove)
        for published in done:
            del self.in_flight[published.outgoing.command.id]
            self._refused_since.pop(published.outgoing.command.id, None)
        self._more, self._cut_short = self._more | self._cut_short, set()

    def _keep_to_try_again(self, published: _Published) -> bool:
        """A refused stop command stays in the outbox until its timeout: a quota may free up."""
        command, refusal = published.outgoing.command, published.receipt.refusal
        if not (refusal and command.certain):
            return False
        if command.id not in self._refused_since:
            text = "the broker refused a stop command for station %r, which is tried again: %s"
            log.warning(text, published.station, refusal)
        since = self._refused_since.setdefault(command.id, published.since)
        patience = (command.timeout_seconds or STOP_TIMEOUT_SECONDS) * _REFUSED_SHARE
        if monotonic() - since > patience:
            return False
        del self.in_flight[command.id]
        self._clearance.rest(published.station, published.outgoing)
        return True

    def _fail(self, station: str, outgoing: Outgoing, cause: str) -> None:
        """Fail the action of a command that cannot be published.

        Trying it for ever would delay the stop commands that are behind it.
        """
        log.error("a command for station %r failed: %s", station, cause)

        def fail(unit: Unit) -> None:
            unit.advance(load_run(unit, outgoing.run), Reply(outgoing.command.id, error=cause))
            outbox.discard(unit, station, outgoing.command.id)

        self._engine.transact(fail)


def _is_late(outgoing: Outgoing, now: Now) -> bool:
    share = outgoing.command.timeout_seconds * 1000 * _LATE_SHARE
    return now.steady - outgoing.queued > min(_LATE_MS, share or _LATE_MS)
