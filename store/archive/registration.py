"""Which archive Redis keeps entries for. Until one has registered, it keeps none."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from redis import Redis, RedisError

from store import keys
from store.archive import location
from store.redis.format import load

if TYPE_CHECKING:
    from store.archive.database import Archive


@dataclass(frozen=True, slots=True)
class Registration:
    archive: str
    """The archive's `identity`."""
    place: str
    """Its URL, without a login."""
    token: str
    """New whenever the archive may have missed something, so that it takes over once more."""
    readings_kept: int
    """How many entries of readings may wait."""


def registered(redis: Redis) -> Registration | None:
    stored = redis.get(keys.ARCHIVE)
    return load(stored, Registration) if stored else None


def find_archive(redis: Redis, url: str, data_dir: Path) -> "Archive | None":
    """The archive for a process to read, or None if it knows of none. Redis may be away.

    That is the one at `url`, which is the setting. Without it, it is the registered one, if that is
    a file on this host. If none is registered, it is the one that `stepchord up` left in
    `data_dir`. An address that only Redis names is never connected to.
    """
    if not url:
        try:
            registration = registered(redis)
        except RedisError:
            registration = None
        url = registration.place if registration else location.default_url(data_dir)
        if not _is_a_file(url):
            return None
    from store.archive.database import Archive  # SQLAlchemy takes long to import.

    return Archive(url)


def _is_a_file(url: str) -> bool:
    try:
        return bool((file := location.file_of(url)) and file.is_file())
    except OSError:
        return False
