"""Reading many stations and runs at once, in a number of round trips that does not grow."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from graph.clock import Now
from graph.job.run import Run
from graph.station.station import Station
from store import keys
from store.jobs.index import run_in_queue
from store.monitoring.devices import LastReport, last_report
from store.redis.database import Database
from store.redis.format import Damaged, load
from store.stations.notices import Kind, counted
from store.stations.publication import read_trouble
from store.stations.run_always import RunAlwaysEntry


@dataclass(frozen=True, slots=True)
class StationSummary:
    station: Station
    jobs: int
    """How many jobs it has that are not gone."""
    running: list[str]
    """The ids of its running and interrupted runs. Those that need an operator come first."""
    queued: list[str]
    """The ids of its first queued runs: those allowed to start, then those that wait for Start."""
    run_always: list[RunAlwaysEntry]
    overdue_since: int | None
    """The steady time of the oldest timeout that awaits the equipment bridge's marker."""
    notices: dict[Kind, int]
    gateway: LastReport | None
    trouble: str
    """What its publisher cannot publish, and why."""


def read_stations(
    db: Database, names: Iterable[str], queued: int
) -> tuple[Now, list[StationSummary]]:
    """Summarise these stations, with at most `queued` queued runs each.

    Unknown ones are left out.
    """
    reads = [_reads(name, queued) for name in names]
    now, answers = db.clock.read_with([read for each in reads for read in each])
    rest = iter(answers)
    grouped = [[next(rest) for _ in each] for each in reads]
    return now, [_summary(each, queued) for each in grouped if each[0]]


def read_runs(db: Database, run_ids: Iterable[str]) -> tuple[Now, dict[str, Run]]:
    """Read runs by their ids. One that has expired or is damaged is left out of the result."""
    now, records = db.clock.read_with([("HGET", keys.run(each), "record") for each in run_ids])
    found = {}
    for record in filter(None, records):
        try:
            run = load(record, Run, db.chart)
        except Damaged:
            continue
        found[run.id] = run
    return now, found


def read_run(db: Database, run_id: str) -> Run | None:
    return read_runs(db, [run_id])[1].get(run_id)


def _reads(name: str, queued: int) -> list[tuple[str | int, ...]]:
    return [
        ("HGET", keys.station(name), "record"),
        ("HLEN", keys.jobs(name)),
        ("SMEMBERS", keys.attention(name)),
        ("SMEMBERS", keys.running(name)),
        ("ZRANGE", keys.queue(name), 0, queued - 1),
        ("ZRANGE", keys.stored(name), 0, queued - 1),
        ("HVALS", keys.run_always(name)),
        ("ZRANGE", keys.overdue(name), 0, 0, "WITHSCORES"),
        ("HMGET", keys.notice_counts(name), *Kind),
        ("GET", keys.devices(name)),
        read_trouble(name),
    ]


def _summary(answers: list[Any], queued: int) -> StationSummary:
    record, jobs, attention, running, allowed, stored, run_always, *rest = answers
    overdue, counts, said, trouble = rest
    in_order = (*sorted(attention), *sorted(set(running) - set(attention)))
    return StationSummary(
        load(record, Station),
        jobs,
        [run_id.decode() for run_id in in_order],
        [*map(run_in_queue, allowed), *(run_id.decode() for run_id in stored)][:queued],
        sorted(
            (load(each, RunAlwaysEntry) for each in run_always), key=lambda each: each.work_master
        ),
        int(float(overdue[1])) if overdue else None,
        counted(counts),
        last_report(said),
        (trouble or b"").decode(),
    )
