"""A Redis client that fails within seconds. Its caller decides when to try again."""

from typing import Any

from redis import ConnectionPool, Redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from store.redis.server import Server, server_at


def connect(url: str) -> Redis:
    once = Retry(NoBackoff(), 1)  # For a connection that died while it was idle.
    return Redis.from_pool(ConnectionPool(**server_at(url).options, retry=once))


def server_of(redis: Redis) -> Server:
    server: Server = redis.connection_pool.connection_kwargs["server"]
    return server


def own_connection(redis: Redis) -> Any:
    """Make a connection outside the client's pool, so that it does not count against its limit."""
    pool = redis.connection_pool
    return pool.connection_class(**pool.connection_kwargs)
