"""Which archive Redis keeps entries for. Until one has registered, it keeps none."""

import secrets
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from redis import Redis, RedisError

from store import keys
from store.archive import location
from store.jobs import charts
from store.redis.database import Database
from store.redis.format import Damaged, dump, load
from store.redis.transaction import Transaction

if TYPE_CHECKING:
    from store.archive.database import Archive

CHART_USER = "archive"
"""The user that keeps a recipe in Redis until the archive has taken a record that needs it."""
BATCHES, LAST_READING = "batches", "last-reading"
"""The fields of `keys.ARCHIVE_PROGRESS`."""


@dataclass(frozen=True, slots=True)
class Registration:
    archive: str
    """The archive's `identity`."""
    place: str
    """Its URL, without a login."""
    token: str
    """Random. By a new one, an archive knows that it may have missed something."""
    readings_kept: int
    """How many entries of readings may wait."""


def registered(redis: Redis) -> Registration | None:
    stored = redis.get(keys.ARCHIVE)
    return load(stored, Registration) if stored else None


def register(
    db: Database,
    archive: str,
    place: str,
    readings_kept: int,
    check: Callable[[Registration], None] = lambda _: None,
) -> Registration:
    """Have every commit from now on keep its entries for this archive. Those that wait stay.

    `check` is given the registration that is there, and may raise an error to leave it as it is.
    """
    while True:
        tx, old = Transaction(db), None
        stored = tx.watch("GET", keys.ARCHIVE)
        with suppress(Damaged):
            old = load(stored, Registration) if stored else None
        if old:
            check(old)
        same = old if old and old.archive == archive else None
        new = Registration(
            archive, place, same.token if same else secrets.token_hex(8), readings_kept
        )
        if new == old:
            return new
        if stored:  # Even a full Redis takes a commit whose first write frees memory.
            tx.write("XTRIM", keys.ARCHIVE_READINGS, "MAXLEN", "~", readings_kept)
        else:
            tx.write("DEL", keys.ARCHIVE_READINGS, keys.ARCHIVE_SAMPLED)
            tx.write("XADD", keys.ARCHIVE_READINGS, first := f"{tx.now.wall}-0", "run", "")
            tx.write("HSET", keys.ARCHIVE_PROGRESS, LAST_READING, first)
        if not same:
            tx.write("HSET", keys.ARCHIVE_PROGRESS, BATCHES, 0)
        tx.write("SET", keys.ARCHIVE, dump(new))
        if tx.commit():
            return new


def detach(db: Database) -> None:
    """Keep nothing more for an archive, and drop what waits for it."""
    streams = keys.ARCHIVE_JOURNAL, keys.ARCHIVE_READINGS
    db.redis.unlink(keys.ARCHIVE, keys.ARCHIVE_PROGRESS, keys.ARCHIVE_SAMPLED, *streams)
    tx = Transaction(db)
    tx.require("", "GET", keys.ARCHIVE)
    for digest in charts.used_by(tx, CHART_USER):
        charts.release(tx, digest, CHART_USER)
    tx.commit()


def find_archive(redis: Redis, url: str, data_dir: Path) -> "Archive | None":
    """The archive for a process to read, or None if it knows of none. Redis may be away.

    That is the one at `url`, which is the setting. Without it, it is the registered one, if that is
    a file on this host. If none is registered, it is the one that `stepchord up` left in
    `data_dir`. An address that only Redis names is never connected to.
    """
    if not url:
        try:
            registration = registered(redis)
        except (RedisError, Damaged):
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
