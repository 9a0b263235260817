"""Whether a Redis keeps what it has acknowledged. Every promise of ours rests on that."""

import logging
from typing import Any

from redis import Redis, ResponseError

log = logging.getLogger(__name__)

_told: set[str] = set()


def warn(redis: Redis) -> None:
    """Log each risk in Redis's settings, once in a process. Call it after each connection."""
    for risk in risks(redis):
        if risk not in _told:
            _told.add(risk)
            log.warning(risk)


def risks(redis: Redis) -> list[str]:
    """A sentence for each setting that can lose a job, with what to change."""
    try:
        info: Any = redis.info()
    except ResponseError:
        return [
            "Redis refuses INFO, so its settings were not checked; it needs `appendonly yes`, "
            "`appendfsync always` and `maxmemory-policy noeviction`"
        ]
    found = []
    if not info.get("aof_enabled"):
        found.append(
            "Redis is not persistent: a restart loses jobs, or takes them back so that commands "
            "are sent again; set `appendonly yes` and `appendfsync always`"
        )
    elif (sync := _setting(redis, "appendfsync")) not in ("always", None):
        found.append(
            f"Redis has `appendfsync {sync}`: a power cut can lose what was acknowledged; "
            "set `appendfsync always`"
        )
    if (policy := info.get("maxmemory_policy", "noeviction")) != "noeviction":
        found.append(
            f"Redis may evict keys (`maxmemory-policy {policy}`); set `maxmemory-policy noeviction`"
        )
    if default_user_is_bare(redis):
        found.append(
            "Redis's default user has no rights, but Redis replays its log as that user, so a "
            "restart loses jobs; set `user default off resetpass ~* &* +@all`"
        )
    return found


def default_user_is_bare(redis: Redis) -> bool | None:
    """Whether the default user may not run our commits. None if we may not ask."""
    try:
        user: Any = redis.acl_getuser("default")
    except ResponseError:
        return None
    has_every_key = "allkeys" in user["flags"] or "~*" in user["keys"]
    return not (has_every_key and {"+@all", "+@write"} & set(user["categories"]))


def _setting(redis: Redis, name: str) -> str | None:
    try:
        return redis.config_get(name).get(name)
    except ResponseError:  # Hosted servers forbid CONFIG.
        return None
