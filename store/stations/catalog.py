"""A station's resources and Work Masters.

They have no version of their own. So read the station's record before them, and save it with any
change to them: its version then guards them too.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from graph.station.acceptance import Resource, WorkMaster
from store import keys
from store.jobs import charts
from store.redis.format import dump, load
from store.redis.transaction import Transaction


@dataclass(frozen=True, slots=True)
class Catalog:
    """One station's catalog. Reads see what is committed, not what this transaction has written."""

    tx: Transaction
    station: str

    def resources(self, kind: Resource) -> list[str]:
        listed = self.tx.read("SMEMBERS", keys.resources(self.station, kind))
        return sorted(each.decode() for each in listed)

    def unlisted(self, kind: Resource, ids: Sequence[str]) -> list[str]:
        """Those of these ids that the station does not have."""
        found = self.tx.read("SMISMEMBER", keys.resources(self.station, kind), *ids) if ids else ()
        return [each for each, listed in zip(ids, found, strict=True) if not listed]

    def add_resource(self, kind: Resource, resource_id: str) -> None:
        self.tx.write("SADD", keys.resources(self.station, kind), resource_id)

    def remove_resource(self, kind: Resource, resource_id: str) -> None:
        self.tx.write("SREM", keys.resources(self.station, kind), resource_id)

    def work_master(self, master_id: str) -> WorkMaster | None:
        stored = self.tx.read("HGET", keys.work_masters(self.station), master_id)
        return load(stored, WorkMaster, self.tx.db.chart) if stored else None

    def work_masters(self) -> list[WorkMaster]:
        stored = self.tx.read("HVALS", keys.work_masters(self.station))
        masters = (load(each, WorkMaster, self.tx.db.chart) for each in stored)
        return sorted(masters, key=lambda master: master.id)

    def put_work_master(self, master: WorkMaster) -> None:
        """Store a Work Master. Call it at most once for an id in one transaction."""
        self._release_chart(master.id)
        self.tx.write("HSET", keys.work_masters(self.station), master.id, dump(master))
        if master.chart:
            charts.put(self.tx, master.chart, self._user(master.id))

    def remove_work_master(self, master_id: str) -> None:
        self._release_chart(master_id)
        self.tx.write("HDEL", keys.work_masters(self.station), master_id)

    def _release_chart(self, master_id: str) -> None:
        if (stored := self.work_master(master_id)) and stored.chart:
            charts.release(self.tx, stored.chart.digest, self._user(master_id))

    def _user(self, master_id: str) -> str:
        return f"{self.station}/{master_id}"
