"""Checking whether this Redis is fit for a plant."""

import time
from collections.abc import Iterator
from typing import Any, cast

from redis import Redis, ResponseError

from engine.settings import PREFIX
from engine.settings.urls import public
from stepchord.doctor.findings import Finding, ok, problem, warning
from store import keys
from store.redis import durability
from store.redis.connection import server_of
from store.redis.roundtrips import RoundTrips
from store.redis.witness import Witness

_OLDEST = (6, 2)
_SLOW_MS = 5
_TRIPS = 10
_REPLICAS_SECONDS = 2
_CHANNELS = (keys.WAKE_EQUIPMENT, keys.WAKE_PUBLISHER, "celery.doctor")
"""The last stands for Celery's. Only it is published on, since nobody listens there."""
_FILLING, _FULL = 0.75, 0.9


def check_redis(redis: Redis, url: str, replicas: int = 0) -> Iterator[Finding]:
    yield ok("redis", f"{public(url)} answers")
    yield _round_trip(redis)
    yield from _rights(redis)
    yield from _failover(redis, replicas)
    risks = durability.risks(redis)
    try:
        info: Any = redis.info()
    except ResponseError:
        yield from (warning("redis.durability", risk) for risk in risks)
        return
    yield _version(str(info.get("redis_version", "0")))
    yield from (problem("redis.durability", risk) for risk in risks)
    if not risks:
        yield ok("redis.durability", "It keeps an append-only file, and evicts nothing")
    yield _memory(info)


def _rights(redis: Redis) -> Iterator[Finding]:
    try:
        with redis.pubsub() as listener:
            listener.subscribe(*_CHANNELS)
            listener.get_message(timeout=_REPLICAS_SECONDS)
        redis.publish(_CHANNELS[-1], "")
    except ResponseError as error:
        text = f"Our user may not use the channels ({error}), so no bridge is woken; give it `&*`"
        yield problem("redis.rights", text)
    if durability.default_user_is_bare(redis) is None and _is_named_user(redis):
        yield warning(
            "redis.rights",
            "Our user may not see whether the default user keeps its rights, without which a "
            "restart loses jobs; give ours `+acl|getuser`",
        )


def _is_named_user(redis: Redis) -> bool:
    return redis.connection_pool.connection_kwargs.get("username") not in (None, "default")


def _failover(redis: Redis, wanted: int) -> Iterator[Finding]:
    server, setting = server_of(redis), f"{PREFIX}REDIS_REPLICAS"
    for fault in server.sentinel_faults():
        yield warning("redis.sentinels", f"A Sentinel cannot name the primary: {fault}")
    try:
        have = cast(Any, redis.info("replication")).get("connected_slaves", 0)
    except ResponseError:
        have = wanted
    if wanted and not Witness(redis, RoundTrips(redis), wanted).wait((), _REPLICAS_SECONDS):
        text = f"Fewer than {wanted} replicas confirm a write, so only stop commands are sent"
        yield problem("redis.replicas", f"{text}; start or mend a replica, or lower {setting}")
    elif wanted:
        yield ok("redis.replicas", f"{wanted} of {have} replicas must confirm each write, and do")
    elif server.has_sentinels:
        text = "No replica must confirm a write, so a failover may lose some, and halt stations"
        yield warning("redis.replicas", f"{text}; set {setting}")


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
