"""The instances of a station's run-always Work Masters. The station's version guards them."""

from dataclasses import dataclass

from graph.station.acceptance import RUN_ALWAYS_PREFIX
from store import keys
from store.redis.format import dump, load
from store.redis.transaction import Transaction


@dataclass(frozen=True, slots=True)
class RunAlwaysEntry:
    """There is one from the storing of such a Work Master until its last instance has stopped."""

    work_master: str
    run: str = ""
    """Its latest instance, which stays to be looked at until the next one starts."""
    restarts: int = 0
    """How many instances in a row have ended early."""
    restart_at: int | None = None
    """Steady time. Set while it backs off."""

    @property
    def job_id(self) -> str:
        return RUN_ALWAYS_PREFIX + self.work_master


def of_station(tx: Transaction, station: str) -> list[RunAlwaysEntry]:
    found = (load(stored, RunAlwaysEntry) for stored in tx.read("HVALS", keys.run_always(station)))
    return sorted(found, key=lambda entry: entry.work_master)


def find(tx: Transaction, station: str, job_id: str) -> RunAlwaysEntry | None:
    stored = tx.watch("HGET", keys.run_always(station), job_id)
    return load(stored, RunAlwaysEntry) if stored else None


def add(tx: Transaction, station: str, work_master: str) -> None:
    """One that is there already stays as it is."""
    entry = RunAlwaysEntry(work_master)
    tx.write("HSETNX", keys.run_always(station), entry.job_id, dump(entry))


def save(tx: Transaction, station: str, entry: RunAlwaysEntry) -> None:
    tx.write("HSET", keys.run_always(station), entry.job_id, dump(entry))


def remove(tx: Transaction, station: str, entry: RunAlwaysEntry) -> None:
    tx.write("HDEL", keys.run_always(station), entry.job_id)
