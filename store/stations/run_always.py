"""Which instance each run-always Work Master of a station has.

The station's version guards this.
"""

from dataclasses import dataclass

from graph.station.acceptance import RUN_ALWAYS_PREFIX
from store import keys
from store.redis.format import dump, load
from store.redis.roundtrips import Command
from store.redis.transaction import Transaction


@dataclass(frozen=True, slots=True)
class RunAlwaysEntry:
    """It exists from when such a Work Master is stored until its last instance has stopped."""

    work_master: str
    run: str = ""
    """The id of its latest instance. That run can be looked at until the next one starts."""
    restarts: int = 0
    """How many instances in a row have ended early."""
    restart_at: int | None = None
    """The steady time of the next start, while it pauses after an instance has ended."""

    @property
    def job_id(self) -> str:
        return RUN_ALWAYS_PREFIX + self.work_master


def read_of_station(station: str) -> Command:
    """What `of_station` reads."""
    return "HVALS", keys.run_always(station)


def of_station(tx: Transaction, station: str) -> list[RunAlwaysEntry]:
    found = (load(stored, RunAlwaysEntry) for stored in tx.read(*read_of_station(station)))
    return sorted(found, key=lambda entry: entry.work_master)


def find(tx: Transaction, station: str, job_id: str) -> RunAlwaysEntry | None:
    stored = tx.watch("HGET", keys.run_always(station), job_id)
    return load(stored, RunAlwaysEntry) if stored else None


def add(tx: Transaction, station: str, work_master: str) -> None:
    """Add the entry of a Work Master, unless it has one already."""
    entry = RunAlwaysEntry(work_master)
    tx.write("HSETNX", keys.run_always(station), entry.job_id, dump(entry))


def save(tx: Transaction, station: str, entry: RunAlwaysEntry) -> None:
    tx.write("HSET", keys.run_always(station), entry.job_id, dump(entry))


def remove(tx: Transaction, station: str, entry: RunAlwaysEntry) -> None:
    tx.write("HDEL", keys.run_always(station), entry.job_id)
