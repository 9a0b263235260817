"""The register of shared equipment in Redis.

A resource's version guards its queue too. A queue is a sorted set, so handing a resource on costs
the same however many jobs wait.
"""

from collections.abc import Iterator
from heapq import merge
from itertools import count

from graph.job.claim import Claim
from graph.names import fold
from graph.resources.register import ANY_STATION, Resource, Waiter
from store import keys
from store.redis.format import Damaged, dump, load
from store.redis.transaction import Transaction

_DAMAGED = "its record in Redis was damaged, so its owner is not known"
_PAGE = 32
_Place = tuple[str, Waiter, Claim]


class StoredRegister:
    """A `Register` that reads and writes through one transaction."""

    def __init__(self, tx: Transaction) -> None:
        self._tx = tx
        self._resources: dict[str, Resource] = {}
        self._waiters: dict[str, Waiter | None] = {}
        self._changed: dict[str, Waiter | None] = {}
        """The waiters whose places in the queues Redis does not have yet."""

    def names(self) -> list[str]:
        return sorted(name.decode() for name in self._tx.read("SMEMBERS", keys.SHARED))

    def used_by(self, station: str) -> list[str]:
        used = self._tx.read("SMEMBERS", keys.shared_used(station))
        return sorted(name.decode() for name in used)

    def resource(self, name: str) -> Resource:
        if (key := fold(name)) not in self._resources:
            stored = self._tx.read_record(keys.shared(key))
            try:
                self._resources[key] = load(stored, Resource) if stored else Resource(name)
            except Damaged:  # Its owner must still be able to end, and nobody else may have it.
                self._resources[key] = Resource(name, blocked={ANY_STATION: _DAMAGED})
        return self._resources[key]

    def save(self, resource: Resource) -> None:
        self._resources[key := fold(resource.name)] = resource
        self._tx.write_record(keys.shared(key), dump(resource))

    def waiter(self, run_id: str) -> Waiter | None:
        if run_id not in self._waiters:
            stored = self._tx.watch("HGET", keys.SHARED_WAITERS, run_id)
            try:
                self._waiters[run_id] = load(stored, Waiter) if stored else None
            except Damaged:  # That job loses its place, and its acquire times out.
                self._waiters[run_id] = None
        return self._waiters[run_id]

    def save_waiter(self, run_id: str, waiter: Waiter | None) -> None:
        tx = self._tx
        for name, (place, _, _) in _places(self.waiter(run_id)):
            tx.write("ZREM", keys.shared_queue(fold(name)), place)
            self.save(self.resource(name))
        self._waiters[run_id] = self._changed[run_id] = waiter
        if waiter is None:
            tx.write("HDEL", keys.SHARED_WAITERS, run_id)
            return
        tx.write("HSET", keys.SHARED_WAITERS, run_id, dump(waiter))
        for name, (place, _, _) in _places(waiter):
            tx.write("ZADD", keys.shared_queue(fold(name)), int(waiter.paused), place)
            tx.write("SADD", keys.SHARED, fold(name))
            tx.write("SADD", keys.shared_used(waiter.party.station), fold(name))
            self.save(self.resource(name))

    def queue(self, name: str, *, paused: bool = False) -> Iterator[tuple[Waiter, Claim]]:
        """The claims of the jobs that run, or else of those that are `paused`, in their order."""
        self.resource(name)  # Guards what is read next.
        new = [
            place
            for waiter in self._changed.values()
            for its_name, place in _places(waiter)
            if fold(its_name) == fold(name) and place[1].paused == paused
        ]
        places = merge(self._stored(name, paused), sorted(new, key=_text), key=_text)
        return ((waiter, claim) for _, waiter, claim in places)

    def queue_length(self, name: str) -> int:
        return int(self._tx.read("ZCARD", keys.shared_queue(fold(name))))

    def ahead_of(self, name: str, waiter: Waiter, claim: Claim) -> int:
        """How many claims Redis has before this one."""
        return int(self._tx.read("ZRANK", keys.shared_queue(fold(name)), waiter.place(claim)) or 0)

    def _stored(self, name: str, paused: bool) -> Iterator[_Place]:
        read = "ZRANGEBYSCORE", keys.shared_queue(fold(name)), int(paused), int(paused), "LIMIT"
        for first in count(0, _PAGE):
            page = [each.decode() for each in self._tx.read(*read, first, _PAGE)]
            for text in page:
                if (run_id := text.rpartition(":")[2]) not in self._changed:
                    found = (place for _, place in _places(self.waiter(run_id)))
                    if place := next((each for each in found if _text(each) == text), None):
                        yield place
            if len(page) < _PAGE:
                return


def _places(waiter: Waiter | None) -> Iterator[tuple[str, _Place]]:
    """Each resource that a job waits for, with the job's place in that resource's queue."""
    if waiter:
        for claim in waiter.claims:
            yield from ((name, (waiter.place(claim), waiter, claim)) for name in claim.names)


def _text(place: _Place) -> str:
    return place[0]
