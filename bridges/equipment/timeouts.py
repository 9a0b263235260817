"""Timing actions out, once it is certain that the equipment has not answered.

The sweeper only finds that a deadline has passed. The reply may still be waiting in the broker. So
the action times out only when a marker, sent after the deadline, has come back with no reply before
it.
"""

from collections.abc import Iterable
from functools import partial

from redis import RedisError

from bridges.equipment.grace import GracePeriod
from bridges.equipment.markers import SILENCE, Marker, Markers
from engine.apply import Engine
from engine.log_limits import rate_limited_logger
from engine.unit import Unit
from graph.clock import Now
from graph.job.inputs import Silence
from store.jobs import deadlines
from store.jobs.outbox import Work
from store.jobs.runs import load_run
from store.redis.transaction import Transaction

log = rate_limited_logger(__name__)


class Timeouts:
    def __init__(self, engine: Engine, markers: Markers, behind: Iterable[str]) -> None:
        """`behind` lists the stations for which the broker may have kept a backlog of messages."""
        self._engine = engine
        self._markers = markers
        self._grace = GracePeriod(engine)
        self._behind = set(behind)
        self._awaited: dict[str, Marker] = {}
        self._due: set[str] = set()

    def is_behind(self, station: str) -> bool:
        """Whether the station's next messages may be old.

        That is so until a marker has come back.
        """
        return station in self._behind

    def fall_behind(self, stations: Iterable[str]) -> None:
        for station in stations:
            self._behind.add(station)
            self._look_again(station)
        self._markers.invalidate()

    def mark(self, station: str, work: Work, now: Now) -> None:
        """Send a marker if one is needed. Call this after the station's commands are published."""
        graced = self._grace.covers(station)
        wanted = station in self._behind or (work.overdue and not graced)
        if wanted and not work.cut_short and station not in self._awaited:
            until = 0 if graced else now.steady
            self._awaited[station] = self._markers.send(station, SILENCE, until)

    def marker_is_back(self, station: str, until: int) -> None:
        self._behind.discard(station)
        failed = False
        for run_id in deadlines.overdue(Transaction(self._engine.db), station, until):
            try:
                self._engine.transact(partial(_expire, station, run_id, until))
            except RedisError:
                raise
            except Exception:  # One faulty job must not stand in the way of the others.
                log.exception("could not time out run %s; it will be tried again", run_id)
                failed = True
        if not failed:  # Else it is tried again when the marker seems lost, and not at once.
            self._look_again(station)

    def due(self) -> set[str]:
        """The stations to check again: their marker is back or seems lost, or their grace ended."""
        for station, marker in tuple(self._awaited.items()):
            if marker.seems_lost:
                if refusal := marker.receipt.refusal:
                    text = "no action can time out: the broker refuses %r: %s"
                    log.error(text, marker.topic, refusal)
                self._look_again(station)
        due, self._due = self._due, set()
        return due | self._grace.end_if_due()

    def _look_again(self, station: str) -> None:
        self._awaited.pop(station, None)
        self._due.add(station)


def _expire(station: str, run_id: str, until: int, unit: Unit) -> None:
    run = unit.advance(load_run(unit, run_id), Silence(until)).run
    deadlines.drop_overdue(unit, station, run_id)
    deadlines.place(unit, deadlines.Kind.TIMEOUT, run_id, run.agenda.timeout if run else None)
