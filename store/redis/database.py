"""One process's access to Redis: its client, its clock, and what it remembers having read."""

from functools import lru_cache

from redis import Redis

from graph.chart.chart import Chart
from graph.chart.recipe import Recipe
from store import keys
from store.redis.clock import Clock
from store.redis.format import Damaged, load
from store.redis.roundtrips import RoundTrips
from store.redis.witness import Witness

_CHARTS_KEPT = 512


class Database:
    def __init__(self, redis: Redis, record_ttl_seconds: float, replicas: int = 0) -> None:
        self.redis = redis
        self.record_ttl_ms = max(1, round(record_ttl_seconds * 1000))
        """How long a record is kept once it is no longer in use."""
        self.round_trips = RoundTrips(redis)
        self.clock = Clock(redis, self.round_trips)
        self.witness = Witness(redis, self.round_trips, replicas)
        self.chart = lru_cache(_CHARTS_KEPT)(self._load_chart)
        self.recalled: dict[str, bytes] = {}
        """What `Transaction.recall` remembers."""
        self.vouched: dict[str, int] = {}
        """What `store.stations.vouching` remembers."""

    def _load_chart(self, digest: str) -> Chart:
        stored = self.redis.get(keys.chart(digest))
        if stored is None:
            raise Damaged(f"recipe {digest} is missing from Redis, which must not evict keys")
        chart = Chart(load(stored, Recipe))
        chart.digest = digest  # Read back, its whole numbers are floats and hash differently.
        return chart
