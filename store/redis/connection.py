"""A client of Redis that fails soon and plainly. Whoever uses it decides when to try again."""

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
    """One that is not the pool's, and so does not count against its limit."""
    pool = redis.connection_pool
    return pool.connection_class(**pool.connection_kwargs)
