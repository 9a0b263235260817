"""The present state of every station, for the metrics. No job's record is read."""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from graph.job.lifecycle import State
from graph.station.station import Station
from store import keys
from store.archive import backlog
from store.archive.backlog import Lag
from store.jobs.index import Listing
from store.monitoring import counters, presence
from store.monitoring.counters import Counters
from store.monitoring.presence import Presence
from store.redis.database import Database
from store.redis.format import Damaged, load
from store.stations import notices
from store.stations.record import station_names

CUT_OFF_MS = 5_000
"""A station counts as cut off when a timeout has waited this long for its equipment bridge."""
_LISTED = [state for state in State if state not in (State.NEW, State.GONE)]


@dataclass(frozen=True, slots=True)
class StationGauges:
    name: str
    jobs: dict[State, int]
    tasks_queued: int
    commands_queued: int
    halted: bool
    cut_off: bool
    notices: dict[notices.Kind, int]
    counters: Counters


@dataclass(frozen=True, slots=True)
class PlantGauges:
    stations: list[StationGauges]
    processes: list[Presence]
    sweeper_lag_ms: int
    archive: Lag | None = None
    """None if no archive has registered."""


def read(db: Database, queue_of: Callable[[str], str]) -> PlantGauges:
    """Read every station's gauges. `queue_of` gives the name of a station's task queue."""
    names = station_names(db.redis)
    now, (first,) = db.clock.read_with([("ZRANGE", keys.DEADLINES, 0, 0, "WITHSCORES")])
    lag = max(0, now.steady - int(float(first[1]))) if first else 0
    pipeline = db.redis.pipeline(transaction=False)
    for name in names:
        pipeline.hvals(keys.jobs(name))
        pipeline.llen(queue_of(name))
        pipeline.hlen(keys.commands(name))
        pipeline.hget(keys.station(name), "record")
        pipeline.zcount(keys.overdue(name), "-inf", now.steady - CUT_OFF_MS)
        pipeline.hmget(keys.notice_counts(name), list(notices.Kind))
    answers: Any = iter(pipeline.execute())

    def station(name: str) -> StationGauges:
        listings, tasks, commands, record, overdue, counts = (next(answers) for _ in range(6))
        jobs = Counter(load(stored, Listing).state for stored in listings)
        return StationGauges(
            name,
            {state: jobs[state] for state in _LISTED},
            tasks,
            commands,
            bool(record and load(record, Station).halted),
            overdue > 0,
            notices.counted(counts),
            counters.read(db, name),
        )

    stations = []
    for name in names:
        with suppress(Damaged):  # A damaged station must not hide the others.
            stations.append(station(name))
    archive = None
    with suppress(Damaged):  # The archiver mends a damaged registration.
        archive = backlog.lag(db)
    return PlantGauges(stations, presence.alive(db.redis), lag, archive)
