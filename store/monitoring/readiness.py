"""What the heartbeat stands on: whether the sweeper and the workers are at work."""

import secrets
from contextlib import suppress

from redis import Redis, ResponseError

from store import keys
from store.monitoring import presence
from store.redis.database import Database
from store.redis.transaction import Transaction

RECENT_MS = 2_000
_RECORD_EVERY_MS = 500
"""Each write is synced to disk, so not every sweep is recorded."""


def record_sweep(db: Database, sweep_seconds: float) -> None:
    """Say that a sweep has been made. Where sweeps are set to be rare, each counts for longer."""
    tx = Transaction(db)
    recorded = int(tx.read("GET", keys.SWEPT) or 0)
    until = tx.now.steady + max(RECENT_MS, round(2_000 * sweep_seconds))
    if abs(until - recorded) >= _RECORD_EVERY_MS:
        with suppress(ResponseError):  # A full Redis can still be read.
            db.redis.set(keys.SWEPT, until)


def has_swept(tx: Transaction) -> bool:
    return int(tx.read("GET", keys.SWEPT) or 0) >= tx.now.steady


def workers(db: Database) -> list[presence.Presence]:
    """The workers that have been heard of just now."""
    return [each for each in presence.recent(db.redis, RECENT_MS / 1000) if each.role == "worker"]


def plant_name(redis: Redis) -> str:
    """The name that sets this plant apart from others on its broker. The first to ask makes it."""
    if not (name := redis.get(keys.PLANT)):
        redis.set(keys.PLANT, secrets.token_hex(8), nx=True)
        name = redis.get(keys.PLANT)
    return name.decode() if isinstance(name, bytes) else ""
