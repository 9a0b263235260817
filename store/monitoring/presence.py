"""Which processes are alive, by their heartbeats."""

import os
import socket
from dataclasses import dataclass, field

from redis import Redis

from store import keys
from store.redis.format import dump, load

HEARTBEAT_SECONDS = 1.0
HUNG_SECONDS = 30.0
"""A process whose work has stood still for so long falls silent, whatever its other threads do."""
_GONE_AFTER_SECONDS = 5
LEASE, START = "lease", "start"
_ANNOUNCE = """
local now = redis.call('TIME')[1]
redis.call('ZADD', KEYS[1], now, ARGV[1])
redis.call('ZREMRANGEBYSCORE', KEYS[1], '-inf', now - 60)
"""


@dataclass(frozen=True, slots=True)
class Presence:
    role: str
    stations: tuple[str, ...] = ()
    """Empty if it serves them all."""
    host: str = field(default_factory=socket.gethostname)
    pid: int = field(default_factory=os.getpid)
    waits_for: str = ""
    """Why a bridge takes no work: `LEASE` as it stands by, else `START`."""

    def serves(self, station: str) -> bool:
        return not self.stations or station in self.stations


def announce(redis: Redis, presence: Presence) -> None:
    redis.eval(_ANNOUNCE, 1, keys.PRESENCE, dump(presence))


def withdraw(redis: Redis, presence: Presence) -> None:
    redis.zrem(keys.PRESENCE, dump(presence))


def alive(redis: Redis) -> list[Presence]:
    """Those that take work."""
    return [process for process in recent(redis) if not process.waits_for]


def recent(redis: Redis) -> list[Presence]:
    now = redis.time()[0]
    found = redis.zrangebyscore(keys.PRESENCE, now - _GONE_AFTER_SECONDS, now + 1)
    return [load(stored, Presence) for stored in found]  # type: ignore[arg-type]
