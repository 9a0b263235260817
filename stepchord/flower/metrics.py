"""The plant's Prometheus metrics. They are read from Redis, so every Flower gives the same."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)
from redis import RedisError

from engine.celery.names import station_queue
from graph.job.attempt import Status
from stepchord.processes.roles import ARCHIVER, ROLES
from store.archive.backlog import Lag
from store.monitoring import gauges
from store.monitoring.counters import BOUNDS_MS, Histogram
from store.monitoring.gauges import PlantGauges, StationGauges
from store.redis.database import Database

_BOUNDS = (*(str(bound / 1000) for bound in BOUNDS_MS), "+Inf")


class PlantCollector:
    def __init__(self, db: Database) -> None:
        self._db = db

    def collect(self) -> Iterator[Metric]:
        try:
            plant = gauges.read(self._db, station_queue)
        except RedisError:
            plant = None
        yield GaugeMetricFamily("stepchord_redis_up", "Redis answered", plant is not None)
        if plant:
            yield from _of_plant(plant)
            yield from _of_stations(plant)
            yield from _of_archive(plant.archive) if plant.archive else ()


def _of_plant(plant: PlantGauges) -> Iterator[Metric]:
    lag = plant.sweeper_lag_ms / 1000
    yield GaugeMetricFamily("stepchord_sweeper_lag_seconds", "Age of the oldest due deadline", lag)
    alive = GaugeMetricFamily("stepchord_processes", "Living processes", labels=["role"])
    for role in (*ROLES, ARCHIVER) if plant.archive else ROLES:
        alive.add_metric([role], sum(each.role == role for each in plant.processes))
    yield alive


def _of_archive(lag: Lag) -> Iterator[Metric]:
    def gauge(name: str, text: str, value: float) -> Metric:
        return GaugeMetricFamily(f"stepchord_archive_{name}", text, value)

    yield gauge("lag_seconds", "Age of the oldest entry that waits for the archive", lag.seconds)
    yield gauge("waiting_entries", "Entries that wait for it", lag.journal + lag.readings)
    yield gauge("waiting_bytes", "The room that they take in Redis", lag.bytes)
    yield gauge("overflowed", "Readings that waited for it have been dropped", lag.overflowed)


def _of_stations(plant: PlantGauges) -> Iterator[Metric]:
    def single(kind: Any, name: str, text: str, read: Callable[[StationGauges], int]) -> Metric:
        family = kind(f"stepchord_{name}", text, labels=["station"])
        for station in plant.stations:
            family.add_metric([station.name], read(station))
        return family  # type: ignore[no-any-return]

    def split(
        kind: Any, name: str, text: str, by: str, read: Callable[[StationGauges], Mapping[Any, int]]
    ) -> Metric:
        family = kind(f"stepchord_{name}", text, labels=["station", by])
        for station in plant.stations:
            for label, value in read(station).items():
                family.add_metric([station.name, str(label)], value)
        return family  # type: ignore[no-any-return]

    def serving(station: StationGauges) -> dict[str, int]:
        roles = [each.role for each in plant.processes if each.serves(station.name)]
        return {role: roles.count(role) for role in ROLES}

    gauge, counter = GaugeMetricFamily, CounterMetricFamily
    yield split(gauge, "jobs", "Jobs that are not cleared", "state", lambda s: s.jobs)
    yield split(counter, "outcomes", "Finished jobs", "outcome", lambda s: s.counters.outcomes)
    yield split(counter, "notices", "Notices for operators", "kind", lambda s: s.notices)
    yield split(gauge, "station_processes", "Living processes that serve it", "role", serving)
    yield single(counter, "timeouts", "Timeouts", lambda s: s.counters.faults[Status.TIMED_OUT])
    yield single(counter, "errors", "Failed actions", lambda s: s.counters.faults[Status.FAILED])
    yield single(gauge, "task_queue_depth", "Tasks that await a worker", lambda s: s.tasks_queued)
    yield single(gauge, "outbox_depth", "Commands not yet published", lambda s: s.commands_queued)
    yield single(gauge, "halted", "It starts no job until it is released", lambda s: s.halted)
    yield single(gauge, "cut_off", "A timeout awaits its equipment bridge", lambda s: s.cut_off)
    steps = [(s.name, s.counters.steps) for s in plant.stations]
    yield _histogram("step", "From a step's start until it is left", steps)
    reactions = [(s.name, s.counters.reactions) for s in plant.stations]
    yield _histogram("reaction", "From a command falling due until it is published", reactions)


def _histogram(name: str, text: str, histograms: Sequence[tuple[str, Histogram]]) -> Metric:
    family = HistogramMetricFamily(f"stepchord_{name}_seconds", text, labels=["station"])
    for station, histogram in histograms:
        buckets = list(zip(_BOUNDS, histogram.at_most, strict=True))
        family.add_metric([station], buckets, histogram.total_ms / 1000)
    return family
