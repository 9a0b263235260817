"""The instances of a station's run-always Work Masters. The station's version guards them."""

from dataclasses import dataclass

from graph.station.acceptance import RESIDENT_PREFIX
from store import keys
from store.redis.format import dump, load
from store.redis.transaction import Transaction


@dataclass(frozen=True, slots=True)
class Resident:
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
        return RESIDENT_PREFIX + self.work_master


def of_station(tx: Transaction, station: str) -> list[Resident]:
    found = (load(stored, Resident) for stored in tx.read("HVALS", keys.residents(station)))
    return sorted(found, key=lambda resident: resident.work_master)


def find(tx: Transaction, station: str, job_id: str) -> Resident | None:
    stored = tx.watch("HGET", keys.residents(station), job_id)
    return load(stored, Resident) if stored else None


def enrol(tx: Transaction, station: str, work_master: str) -> None:
    """One that is there already stays as it is."""
    resident = Resident(work_master)
    tx.write("HSETNX", keys.residents(station), resident.job_id, dump(resident))


def save(tx: Transaction, station: str, resident: Resident) -> None:
    tx.write("HSET", keys.residents(station), resident.job_id, dump(resident))


def remove(tx: Transaction, station: str, resident: Resident) -> None:
    tx.write("HDEL", keys.residents(station), resident.job_id)
