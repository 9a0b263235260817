"""Finding the jobs whose record cannot be read, from the indexes that still name them."""

from collections.abc import Container, Iterator
from contextlib import suppress
from dataclasses import dataclass

from store import keys
from store.jobs.index import Listing
from store.monitoring.overview import read_runs
from store.redis.database import Database
from store.redis.format import Damaged, load
from store.redis.transaction import Transaction
from store.stations import run_always

_AT_ONCE = 256


@dataclass(frozen=True, slots=True)
class DamagedJob:
    job_id: str
    run_id: str


def named_runs(db: Database, station: str) -> dict[str, str]:
    """The job id of each listed run and run-always instance of a station, by its run id."""
    entries = run_always.of_station(Transaction(db), station)
    instances = {entry.run: entry.job_id for entry in entries if entry.run}
    return {each.run: each.job_id for each in _listings(db, station)} | instances


def damaged_jobs(
    db: Database, station: str, among: Container[str] | None = None
) -> list[DamagedJob]:
    """A station's jobs whose record is damaged or missing. `among` limits it to those runs."""
    names = named_runs(db, station)
    run_ids = [each for each in names if among is None or each in among]
    found = []
    for first in range(0, len(run_ids), _AT_ONCE):
        batch = run_ids[first : first + _AT_ONCE]
        _, sound = read_runs(db, batch)
        found += [DamagedJob(names[each], each) for each in batch if each not in sound]
    return sorted(found, key=lambda each: each.job_id)


def _listings(db: Database, station: str) -> Iterator[Listing]:
    for stored in db.redis.hvals(keys.jobs(station)):
        with suppress(Damaged):
            yield load(stored, Listing)
