"""What a reader must know of the entries that still wait in Redis for the archive."""

from typing import Any

from store import keys
from store.redis.database import Database

_COMMIT_MS = 60_000
"""A run's times are read before its commit, and so before its entry's. This is ample for that."""


def waiting_since(db: Database) -> int:
    """A wall time such that nothing which happened before it still waits."""
    now, _ = db.clock.read_with([])
    oldest: Any = db.redis.xrange(keys.ARCHIVE_JOURNAL, count=1)
    return min([now.wall, *(int(id.partition(b"-")[0]) for id, _ in oldest)]) - _COMMIT_MS
