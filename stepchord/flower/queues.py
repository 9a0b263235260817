"""The lengths of queues, for Flower's Broker tab and its API."""

import asyncio
from collections.abc import Sequence
from typing import Any

from redis import Redis


class Queues:
    """Stands in for Flower's own reader, which connects by Celery's URL.

    That URL has no password, TLS files or Sentinels, so this one uses our connection.
    """

    def __init__(self, redis: Redis) -> None:
        self._redis = redis

    async def queues(self, names: Sequence[str]) -> list[dict[str, Any]]:
        pipeline = self._redis.pipeline(transaction=False)
        for name in names:
            pipeline.llen(name)
        lengths = await asyncio.to_thread(pipeline.execute)
        return [{"name": name, "messages": n} for name, n in zip(names, lengths, strict=True)]
