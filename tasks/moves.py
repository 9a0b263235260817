"""Applying the inputs of step and converge tasks: many to a commit, when tasks are queued.

A worker that made a commit for each task would spend much of its time waiting for Redis's disk. So
the read for a commit also counts the tasks that are queued behind. The worker then gathers that
many before it commits again. A gathered task is still owed by its job, so if the worker dies, the
sweeper sends it again.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from redis import RedisError

from engine import logbook
from engine.apply import Engine
from engine.celery import names, protocol
from engine.log_limits import rate_limited_logger
from engine.unit import Unit
from graph.job.inputs import Input
from graph.job.visit import Phase
from store import keys
from store.redis.format import NewerFormat
from store.redis.transaction import record_read

log = rate_limited_logger(__name__)

_MOST_MOVES = 16
_GATHER_SECONDS = 0.002
"""How long it waits for a task that it has counted. Another worker may have taken that one."""


class Move(NamedTuple):
    """What a task does: it moves a visit out of a phase, by an input to its run."""

    run: str
    visit: str
    phase: Phase
    input: Input
    started: list[protocol.Event]
    """What monitors are told if the visit does move. So a repeated or late task shows nothing."""
    shown: Mapping[str, str]
    """Its station, job and step."""

    @property
    def queue(self) -> str:
        return names.station_queue(self.shown.get("station", ""))


class Moves:
    def __init__(self, engine: Callable[[], Engine]) -> None:
        self._engine = engine
        self._gathered: list[Move] = []
        self._counted_queue, self._expected = "", 0
        self._timer: Any = None
        self._alarm: Any = None

    def gather_with(self, timer: Any) -> None:
        """Gather from now on. `timer` is Celery's, and must run in the thread that runs tasks."""
        self._timer = timer

    def add(self, move: Move) -> None:
        """Apply a move, now or with the next. A busy station keeps no other's task waiting."""
        if self._timer is None:  # Tasks may then run in several threads, and must share no list.
            self._apply([move])
            return
        self._gathered.append(move)
        if move.queue == self._counted_queue and len(self._gathered) < self._expected:
            self._cancel_alarm()
            self._alarm = self._timer.call_after(_GATHER_SECONDS, self.commit)
        else:
            self.commit()

    def commit(self) -> None:
        """Apply all that is gathered."""
        self._cancel_alarm()
        moves, self._gathered, self._expected = self._gathered, [], 0
        try:
            while len(moves) > 1:
                del moves[: self._apply(moves)]
        except RedisError as error:
            log.warning("%d tasks could not run, and stay owed: %s", len(moves), error)
            return
        except Exception as error:  # One faulty job must not hold up the others.
            log.warning("%d tasks get a commit each, after %r", len(moves), error)
        for move in moves:
            with stays_owed_on_error(move.shown):
                self._apply([move])

    def _apply(self, moves: Sequence[Move]) -> int:
        """Apply the first of these, and more in the same commit. Returns how many it applied."""
        return self._engine().transact_batch(moves, self._work)

    def _work(self, unit: Unit, batch: Sequence[Move]) -> None:
        self._counted_queue = batch[0].queue
        queued = "LLEN", self._counted_queue
        unit.read_ahead([*{record_read(keys.run(move.run)) for move in batch}, queued])
        self._expected = min(unit.read(*queued), _MOST_MOVES)
        for move in batch:
            _make(unit, move)

    def _cancel_alarm(self) -> None:
        if self._alarm:
            self._alarm.cancel()
            self._alarm = None


def _make(unit: Unit, move: Move) -> None:
    before, place = unit.run(move.run), len(unit.events)
    after = unit.advance(before, move.input).run
    was_due = before and before.phase_of(move.visit) is move.phase
    if was_due and after and after.phase_of(move.visit) is not move.phase:
        unit.events[place:place] = move.started


@contextmanager
def stays_owed_on_error(shown: Mapping[str, str]) -> Iterator[None]:
    """Log an error, and let the task return. The sweeper will send the task again.

    If the task failed instead, Celery would fail its whole chord.
    """
    try:
        yield
    except (RedisError, NewerFormat) as error:
        log.warning("%s could not run, and stays owed: %s", logbook.fields(**shown), error)
    except Exception:
        log.exception("%s could not run, and stays owed", logbook.fields(**shown))
