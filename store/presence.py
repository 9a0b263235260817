"""Which processes are alive, by their heartbeats."""

import os
import socket
from dataclasses import dataclass, field

from redis import Redis

from store import keys
from store.format import dump, load

BEAT_SECONDS = 1.0
_GONE_AFTER_SECONDS = 5


@dataclass(frozen=True, slots=True)
class Presence:
    role: str
    stations: tuple[str, ...] = ()
    """Empty if it serves them all."""
    host: str = field(default_factory=socket.gethostname)
    pid: int = field(default_factory=os.getpid)

    def serves(self, station: str) -> bool:
        return not self.stations or station in self.stations


def announce(redis: Redis, presence: Presence) -> None:
    now = redis.time()[0]
    pipeline = redis.pipeline(transaction=False)
    pipeline.zadd(keys.PRESENCE, {dump(presence): now})
    pipeline.zremrangebyscore(keys.PRESENCE, "-inf", now - 60)
    pipeline.execute()


def withdraw(redis: Redis, presence: Presence) -> None:
    redis.zrem(keys.PRESENCE, dump(presence))


def alive(redis: Redis) -> list[Presence]:
    now = redis.time()[0]
    found = redis.zrangebyscore(keys.PRESENCE, now - _GONE_AFTER_SECONDS, now + 1)
    return [load(stored, Presence) for stored in found]  # type: ignore[arg-type]
