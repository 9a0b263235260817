"""Keeping a new job from taking events that were sent before it started.

Only events that name no job are at risk. A job that starts because another has ended gets none of
them until a marker, sent ahead of its first command, has come back. Any other new job gets none
from the broker's backlog.
"""

from functools import partial

from bridges.equipment.markers import START, Marker, Markers
from engine.apply import Engine
from store.jobs import index
from store.jobs.outbox import Work


class Starts:
    def __init__(self, engine: Engine, markers: Markers) -> None:
        self._engine = engine
        self._markers = markers
        self._awaited: dict[str, Marker] = {}

    def mark(self, station: str, work: Work, *, behind: bool) -> None:
        """Send a marker if a new job needs one.

        Call this before the station's commands are published.
        """
        if (start := work.unconfirmed_starts) is None:
            return
        awaited = self._awaited.get(station)
        if start and (awaited is None or start > awaited.until):
            self._awaited[station] = self._markers.send(station, START, start)
        if not behind:
            self._confirm(station, until=0)

    def marker_is_back(self, station: str, until: int) -> None:
        self._confirm(station, until)
        if (awaited := self._awaited.get(station)) and awaited.until <= until:
            del self._awaited[station]

    def due(self) -> set[str]:
        """The stations to look at again, because their marker was refused or seems lost."""
        due = set()
        for station, marker in tuple(self._awaited.items()):
            if marker.receipt.refusal:  # Waiting for it would keep every event from the job.
                self._confirm(station, marker.until)
            if marker.receipt.refusal or marker.seems_lost:
                del self._awaited[station]
                due.add(station)
        return due

    def _confirm(self, station: str, until: int) -> None:
        self._engine.transact(partial(index.confirm_starts, station=station, until=until))
