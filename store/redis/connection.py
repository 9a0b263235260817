"""A Redis client that fails within seconds. Its caller decides when to try again."""

from typing import Any

from redis import Redis
from redis.backoff import NoBackoff
from redis.retry import Retry

TIMEOUT_SECONDS = 5


def connect(url: str) -> Redis:
    return Redis.from_url(
        url,
        protocol=2,
        socket_timeout=TIMEOUT_SECONDS,
        socket_connect_timeout=TIMEOUT_SECONDS,
        socket_keepalive=True,
        retry=Retry(NoBackoff(), 1),  # Once, for a connection that died while it was idle.
    )


def own_connection(redis: Redis) -> Any:
    """Make a connection outside the client's pool, so that it does not count against its limit."""
    pool = redis.connection_pool
    return pool.connection_class(**pool.connection_kwargs)
