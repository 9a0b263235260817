"""What the gateway remembers of a station across restarts, in one SQLite file.

Every write survives the death of the process. Only those that come before an act on a device also
wait for the disk, which is what survives a loss of power.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from enum import StrEnum
from pathlib import Path
from typing import TypeVar

import msgspec

from bridges.gateway.clock import now
from bridges.gateway.failures import Failure, Kind
from bridges.mqtt.client import SESSION_SECONDS
from engine.log_limits import rate_limited_logger
from store.redis.faultpoints import Point, reach

log = rate_limited_logger(__name__)

T = TypeVar("T")

FORMAT = 1
"""The file's `user_version`. A stored class may gain a field with a default, and nothing else."""
_KEPT_SECONDS = SESSION_SECONDS
"""A command is known for as long as the broker could bring it again."""
_LOCK_SECONDS = 3
_SCHEMA = f"""
CREATE TABLE IF NOT EXISTS records (
    shelf TEXT NOT NULL, name TEXT NOT NULL, record BLOB NOT NULL, closed_at REAL,
    UNIQUE (shelf, name)
);
CREATE INDEX IF NOT EXISTS by_closing ON records (closed_at);
PRAGMA user_version = {FORMAT};
"""
_KEEP = """
INSERT INTO records VALUES (?, ?, ?, ?)
ON CONFLICT DO UPDATE SET record = excluded.record, closed_at = excluded.closed_at
"""
_FORGET = "DELETE FROM records WHERE shelf = ? AND name = ?"


class Shelf(StrEnum):
    """The kinds of record. Each has names of its own."""

    COMMANDS = "commands"
    OUTBOX = "outbox"
    PHASES = "phases"
    EVENTS = "events"
    WATCHDOG = "watchdog"
    SESSIONS = "sessions"


class LedgerError(Exception):
    """The file cannot be opened. The message says why, and what to do."""


class Ledger:
    """Opening it locks it, so that two gateways cannot serve a station from one folder."""

    def __init__(self, path: Path) -> None:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._db = db = sqlite3.connect(path, timeout=_LOCK_SECONDS, isolation_level=None)
            db.execute("PRAGMA locking_mode = EXCLUSIVE")
            if (found := db.execute("PRAGMA user_version").fetchone()[0]) > FORMAT:
                raise LedgerError(f"{path} has format {found}, of a newer Stepchord; upgrade")
            db.execute("PRAGMA journal_mode = WAL")
            db.executescript(_SCHEMA)
        except (OSError, sqlite3.Error) as error:
            raise LedgerError(f"cannot use {path}: {_advice(error)}") from None
        self._in_transaction = self._must_sync = False
        self._unwritten: dict[tuple[Shelf, str], tuple[bytes, float | None] | None] = {}
        """Each record that the file lacks, with its time of closing. None is one to delete."""

    def close(self) -> None:
        self._db.close()

    def find(self, shelf: Shelf, name: str, kind: type[T]) -> T | None:
        if (shelf, name) in self._unwritten:
            row = self._unwritten[shelf, name]
        else:
            query = "SELECT record FROM records WHERE shelf = ? AND name = ?"
            row = self._db.execute(query, (shelf, name)).fetchone()
        return msgspec.json.decode(row[0], type=kind) if row else None

    def open_records(self, shelf: Shelf, kind: type[T]) -> list[T]:
        """The records that are not closed, oldest first."""
        query = "SELECT record FROM records WHERE closed_at IS NULL AND +shelf = ? ORDER BY rowid"
        return [msgspec.json.decode(row[0], type=kind) for row in self._db.execute(query, (shelf,))]

    def keep(self, shelf: Shelf, name: str, record: object, *, closed: bool = False) -> None:
        """Store a record. A closed one is forgotten after a time."""
        with self.transaction():
            self._unwritten[shelf, name] = msgspec.json.encode(record), now() if closed else None

    def forget(self, shelf: Shelf, name: str) -> None:
        with self.transaction():
            self._unwritten[shelf, name] = None

    def forget_old(self) -> None:
        with suppress(sqlite3.Error):
            self._db.execute("DELETE FROM records WHERE closed_at < ?", (now() - _KEPT_SECONDS,))

    @contextmanager
    def transaction(self, *, synced: bool = False, required: bool = False) -> Iterator[None]:
        """Make the block's writes together. With `synced`, wait for the disk.

        A full disk must not keep a valve from being shut. So a fault is logged, and the writes wait
        for the next transaction. With `required`, it raises `Failure` as well.
        """
        self._must_sync |= synced
        outermost, self._in_transaction = not self._in_transaction, True
        try:
            yield
        finally:
            self._in_transaction = not outermost
        try:
            if outermost and self._unwritten:
                self._commit()
        except sqlite3.Error as error:
            log.error("the gateway cannot write to its data directory: %s", error)
            if required:
                cause = f"the gateway cannot record the command, so it does not act: {error}"
                raise Failure(Kind.GATEWAY, cause) from None

    def _commit(self) -> None:
        self._db.execute(f"PRAGMA synchronous = {'FULL' if self._must_sync else 'NORMAL'}")
        with self._db:
            self._db.execute("BEGIN")
            for key, row in self._unwritten.items():
                self._db.execute(_KEEP if row else _FORGET, (*key, *(row or ())))
            reach(Point.BEFORE_COMMIT)
        self._unwritten, self._must_sync = {}, False
        reach(Point.AFTER_COMMIT)


def _advice(error: Exception) -> str:
    if "locked" in str(error):
        return "another gateway serves this station; stop it first"
    if type(error) is sqlite3.DatabaseError:
        return f"{error}; make the equipment safe, abort the station's jobs, and move the file away"
    cause = getattr(error, "strerror", None) or error
    return f"{cause}; set STEPCHORD_DATA_DIR to a directory that you can write to"
