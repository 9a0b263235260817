"""Opening the archive, on SQLite or PostgreSQL, and its two kinds of transaction."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from sqlalchemy import Connection, NullPool, QueuePool, create_engine, exc, func, inspect, select

from store.archive import location, tables
from store.archive.location import ArchiveError

REVISION = "0002"
"""The last migration of this release."""
VERSION_TABLE = "archive_version"

_WAIT_SECONDS = 20
"""How long a writer waits for another."""
_POSTGRESQL_OPTIONS = {
    "application_name": "stepchord",
    "connect_timeout": "5",
    "keepalives_idle": "10",
    "keepalives_interval": "5",
    "tcp_user_timeout": "20000",
}
"""With these, unless the URL has its own, a server that has vanished is given up in seconds."""
_BEGIN_WRITING = {
    "sqlite": "BEGIN IMMEDIATE",
    # The second limit keeps a frozen writer from blocking the others for ever.
    "postgresql": f"SET LOCAL lock_timeout = '{_WAIT_SECONDS}s'; "
    "SET LOCAL idle_in_transaction_session_timeout = '60s'; "
    "SELECT pg_advisory_xact_lock(hashtext('stepchord archive ' || current_schema()))",
}
_BEGIN_READING = {
    "sqlite": "BEGIN",
    "postgresql": "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY",
}


class Unfit(ArchiveError):
    """The database works, but refuses some of the values that it was given."""


class Archive:
    """An archive at a URL that the settings have checked. It connects when it is first used.

    Only the archiver, which passes `create`, makes a SQLite file that is missing.
    """

    def __init__(self, url: str, *, create: bool = False) -> None:
        self.place = location.public(url)
        self._url, self._file, self._create = url, location.file_of(url), create
        if file := self._file:
            pool = QueuePool if create else NullPool
            self._engine = create_engine(
                "sqlite://", creator=lambda: self._open(file), poolclass=pool
            )
        else:
            self._engine = create_engine(
                "postgresql+psycopg://", creator=self._connect, pool_pre_ping=True
            )
        self._inode = 0

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """A transaction that sees one moment of the archive. Failures are `ArchiveError`."""
        with self._transaction(_BEGIN_READING) as connection:
            self._require_current(connection)
            yield connection

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """A transaction during which nobody else writes. Failures are `ArchiveError`."""
        with self._transaction(_BEGIN_WRITING) as connection:
            self._require_current(connection)
            yield connection
        if self._file and self._inode != _inode_of(self._file):
            self.close()
            raise ArchiveError(f"the archive {self.place} was removed or replaced while in use")

    def migrate(self) -> None:
        """Make the tables, or bring them up to this release, in one transaction."""
        with self._transaction(_BEGIN_WRITING) as connection:
            if self._revision(connection) != REVISION:
                from store.archive.migrations import upgrade

                upgrade(connection)

    def identity(self) -> str:
        """The random name that the archive got when its tables were made."""
        with self.reading() as connection:
            return str(connection.execute(select(tables.archive.c.id)).scalar_one())

    def entries_set_aside(self) -> int:
        with self.reading() as connection:
            return connection.execute(
                select(func.count()).select_from(tables.set_aside)
            ).scalar_one()

    def close(self) -> None:
        """Drop the connections. A later use makes new ones."""
        self._engine.dispose()

    @contextmanager
    def _transaction(self, begin: dict[str, str]) -> Iterator[Connection]:
        driver = self._engine.dialect.loaded_dbapi
        try:
            with self._engine.begin() as connection:
                connection.exec_driver_sql(begin[connection.dialect.name])
                yield connection
        except (exc.DBAPIError, driver.Error) as error:
            cause: Any = error.orig if isinstance(error, exc.DBAPIError) else error
            too_large = (getattr(cause, "sqlstate", None) or "").startswith("54")
            if too_large or isinstance(cause, (driver.DataError, driver.IntegrityError)):
                raise Unfit(f"the archive refuses it: {self._told(cause)}") from None
            message = f"the archive {self.place} is not available: {self._told(cause)}"
            raise ArchiveError(message) from None

    def _told(self, error: Exception) -> str:
        text = str(error).strip().partition("\n")[0]
        password = "" if self._file else urlsplit(self._url).password
        for spelling in (password, unquote(password)) if password else ():
            text = text.replace(spelling, "***")
        return text

    def _require_current(self, connection: Connection) -> None:
        if (found := self._revision(connection)) != REVISION:
            state = "is from an earlier release" if found else "has no tables yet"
            raise ArchiveError(
                f"the archive {self.place} {state}: start `stepchord bridge archiver`"
            )

    def _revision(self, connection: Connection) -> str:
        if not inspect(connection).has_table(VERSION_TABLE):
            return ""
        found = connection.exec_driver_sql(f"SELECT version_num FROM {VERSION_TABLE}").scalar()
        if found and found > REVISION:
            raise ArchiveError(
                f"the archive {self.place} was set up by a newer Stepchord (revision {found}), and "
                f"this one knows revision {REVISION}; upgrade this process"
            )
        return found or ""

    def _open(self, file: Path) -> sqlite3.Connection:
        if self._create:
            with suppress(OSError):  # Opening the file then fails, and says so.
                file.parent.mkdir(parents=True, exist_ok=True)
        connection = sqlite3.connect(
            f"{file.absolute().as_uri()}?mode={'rwc' if self._create else 'rw'}",
            uri=True,
            timeout=_WAIT_SECONDS,
            isolation_level=None,
            check_same_thread=False,
        )
        self._inode = _inode_of(file)
        if self._create:
            _use_a_log(connection)
        connection.execute("PRAGMA synchronous = FULL")  # Redis forgets what has been committed.
        return connection

    def _connect(self) -> Any:
        import psycopg

        options: dict[str, Any] = _POSTGRESQL_OPTIONS | psycopg.conninfo.conninfo_to_dict(self._url)
        options["client_encoding"] = "UTF8"
        connection = psycopg.connect(**options)
        if (encoding := connection.info.parameter_status("server_encoding")) != "UTF8":
            connection.close()
            raise ArchiveError(
                f"the archive {self.place} must have the encoding UTF8, not {encoding}"
            )
        return connection


def _use_a_log(connection: sqlite3.Connection) -> None:
    """With a write-ahead log, no reader blocks a writer. SQLite does not wait to switch to one."""
    deadline = time.monotonic() + _WAIT_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if not error.sqlite_errorname.startswith("SQLITE_BUSY") or time.monotonic() > deadline:
                raise
            time.sleep(0.01)


def _inode_of(file: Path) -> int:
    try:
        return file.stat().st_ino
    except OSError:
        return 0
