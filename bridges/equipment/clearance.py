"""Which of a station's waiting commands may be published now, and in what order.

As a rule all of them may, in the order of the outbox. But a command waits while the replicas lack
it, just after Redis was lost, and while its job is held because Redis has gone back in time. A stop
command waits for none of that, so it can overtake the start that it is meant to end.
"""

import time
from collections.abc import Container
from contextlib import suppress
from dataclasses import dataclass, field

from graph.job.lifecycle import INTERRUPTED
from store.jobs import outbox
from store.jobs.outbox import Outgoing, Work
from store.jobs.runs import load_run
from store.redis.database import Database
from store.redis.format import Damaged
from store.redis.transaction import Transaction

_REFUSED_SECONDS = 0.5
_LOOK_SECONDS = 0.25


@dataclass(slots=True)
class Cleared:
    commands: list[Outgoing] = field(default_factory=list)
    overtaken: list[Outgoing] = field(default_factory=list)
    """The commands that must never be published, because their stops are among `commands`."""


class Clearance:
    def __init__(self, db: Database) -> None:
        self._db = db
        self._first_read: dict[str, dict[str, float]] = {}
        """When each station's waiting commands were first read, by their ids."""
        self._rested_at: dict[str, float] = {}
        self._look_at: dict[str, float] = {}

    def due(self) -> list[str]:
        """The stations whose waiting commands are worth another look."""
        now = time.monotonic()
        due = [station for station, at in self._look_at.items() if at <= now]
        for station in due:
            del self._look_at[station]
        return due

    def seconds_until_due(self, at_most: float) -> float:
        now = time.monotonic()
        return max(0, min(at_most, min(self._look_at.values(), default=now + at_most) - now))

    def rest(self, station: str, stop: Outgoing) -> None:
        """Pause before a refused stop command is tried again. Its job's later commands wait too."""
        self._rested_at[stop.command.id] = time.monotonic() + _REFUSED_SECONDS
        self._look_again(station, _REFUSED_SECONDS)

    def clear(self, station: str, work: Work, in_flight: Container[str]) -> Cleared:
        earlier = self._first_read.pop(station, {})
        commands = self._commands(station, work, in_flight, behind=bool(earlier))
        now, witness, cleared = time.monotonic(), self._db.witness, Cleared()
        self._rested_at = {id: at for id, at in self._rested_at.items() if at > now}
        waiting: list[Outgoing] = []

        pause = _LOOK_SECONDS
        held_up: set[str] = set()
        for each in commands:
            command = each.command
            if command.certain and command.id not in self._rested_at:
                cleared.overtaken += [other for other in waiting if _ends(each, other)]
                waiting = [other for other in waiting if not _ends(each, other)]
                cleared.commands.append(each)
                continue
            if not (command.certain or each.run in held_up or self._is_withheld(each)):
                if witness.is_settled and witness.confirm([station], earlier.get(command.id, now)):
                    cleared.commands.append(each)
                    continue
                pause = witness.retry_seconds
            waiting.append(each)
            held_up.add(each.run)
        if waiting:
            ids = (each.command.id for each in waiting)
            self._first_read[station] = {id: earlier.get(id, now) for id in ids}
            self._look_again(station, pause)
        return cleared

    def _commands(
        self, station: str, work: Work, in_flight: Container[str], *, behind: bool
    ) -> list[Outgoing]:
        """While commands wait, a stop may be anywhere behind them, so the whole outbox is read."""
        if not (behind and work.cut_short):
            return work.commands
        return [e for e in outbox.whole(self._db, station) if e.command.id not in in_flight]

    def _is_withheld(self, outgoing: Outgoing) -> bool:
        with suppress(Damaged):
            run = load_run(Transaction(self._db), outgoing.run) if outgoing.withheld else None
            return bool(run and run.state in INTERRUPTED)
        return True

    def _look_again(self, station: str, seconds: float) -> None:
        at = time.monotonic() + seconds
        self._look_at[station] = min(at, self._look_at.get(station, at))


def _ends(stop: Outgoing, earlier: Outgoing) -> bool:
    ours, theirs = stop.command, earlier.command
    same_output = ours.action == theirs.action or (ours.start and ours.start == theirs.start)
    return earlier.run == stop.run and bool(same_output) and not theirs.certain
