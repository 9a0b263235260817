"""Checking whether this Redis is fit for a plant."""

import time
from collections.abc import Iterator
from typing import Any

from redis import Redis, ResponseError

from engine.settings import PREFIX
from engine.settings.urls import public
from stepchord.doctor.findings import Finding, ok, problem, warning
from store.redis import durability

_OLDEST = (6, 2)
_SLOW_MS = 5
_TRIPS = 10
_FILLING, _FULL = 0.75, 0.9


def check_redis(redis: Redis, url: str) -> Iterator[Finding]:
    yield ok("redis", f"{public(url)} answers")
    yield _round_trip(redis)
    risks = durability.risks(redis)
    try:
        info: Any = redis.info()
    except ResponseError:
        yield from (warning("redis.durability", risk) for risk in risks)
        return
    yield _version(str(info.get("redis_version", "0")))
    if info.get("role") == "slave":
        yield problem("redis", f"This Redis is a replica; set {PREFIX}REDIS_URL to its primary")
    yield from (problem("redis.durability", risk) for risk in risks)
    if not risks:
        yield ok("redis.durability", "It keeps an append-only file, and evicts nothing")
    yield _memory(info)


def _version(version: str) -> Finding:
    if tuple(int(part) for part in version.split(".") if part.isdecimal()) < _OLDEST:
        return problem("redis.version", f"Redis {version} is too old; install 6.2 or later")
    return ok("redis.version", version)


def _memory(info: Any) -> Finding:
    used, limit = info.get("used_memory", 0), info.get("maxmemory")
    room = limit or info.get("total_system_memory")
    text = f"Redis uses {used / 2**20:.1f} MiB"
    if room:
        text += f", {used / room:.0%} of {'`maxmemory`' if limit else 'the memory of its machine'}"
    if not room or used < _FILLING * room:
        return ok("redis.memory", text)
    return (problem if used >= _FULL * room else warning)(
        "redis.memory",
        f"{text}, and no job moves once it is full; {'raise that' if limit else 'add memory'}, "
        f"clear finished jobs, or lower {PREFIX}RECORD_TTL_SECONDS",
    )


def _round_trip(redis: Redis) -> Finding:
    def trip() -> float:
        began = time.perf_counter()
        redis.ping()
        return (time.perf_counter() - began) * 1000

    best = min(trip() for _ in range(_TRIPS))
    text = f"A round trip takes {best:.1f} ms"
    if best > _SLOW_MS:
        return warning("redis.latency", f"{text}, and a step makes several; move Redis closer")
    return ok("redis.latency", text)
