"""Which processes are alive, by their heartbeats."""

import os
import socket
from contextlib import suppress
from dataclasses import dataclass, field

from redis import Redis

from store import keys
from store.redis.format import NewerFormat, dump, load

HEARTBEAT_SECONDS = 1.0
HUNG_SECONDS = 30.0
"""A process stops its heartbeat when its work has made no progress for this long."""
_GONE_AFTER_SECONDS = 5
LEASE, START = "lease", "start"
ARCHIVER = "archiver"
_ANNOUNCE = """
local time = redis.call('TIME')
local now = time[1] + math.floor(time[2] / 1000) / 1000
redis.call('ZADD', KEYS[1], now, ARGV[1])
redis.call('ZREMRANGEBYSCORE', KEYS[1], '-inf', now - 60)
"""


@dataclass(frozen=True, slots=True)
class Presence:
    role: str
    stations: tuple[str, ...] = ()
    """The stations that it serves. It is empty if it serves them all."""
    host: str = field(default_factory=socket.gethostname)
    pid: int = field(default_factory=os.getpid)
    waits_for: str = ""
    """Empty while it works. A bridge waits for `LEASE` as a standby, or for `START` to connect."""

    def serves(self, station: str) -> bool:
        return not self.stations or station in self.stations


def announce(redis: Redis, presence: Presence) -> None:
    redis.eval(_ANNOUNCE, 1, keys.PRESENCE, dump(presence))


def withdraw(redis: Redis, presence: Presence) -> None:
    redis.zrem(keys.PRESENCE, dump(presence))


def alive(redis: Redis) -> list[Presence]:
    """The processes that have a recent heartbeat, and are taking work."""
    return [process for process in recent(redis) if not process.waits_for]


def recent(redis: Redis, seconds: float = _GONE_AFTER_SECONDS) -> list[Presence]:
    """The processes that have a recent heartbeat, including those that are waiting."""
    whole, microseconds = redis.time()
    now = whole + microseconds / 1e6
    found = redis.zrangebyscore(keys.PRESENCE, now - seconds, now + 1)
    processes = []
    for stored in found:
        with suppress(NewerFormat):  # A newer release that only looks in must stop nothing.
            processes.append(load(stored, Presence))  # type: ignore[arg-type]
    return processes
