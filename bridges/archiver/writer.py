"""Writing Redis's entries into the registered archive, so that no one entry can stall the rest."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from redis import RedisError
from sqlalchemy import Connection, select, update

from engine.log_limits import rate_limited_logger
from graph.names import clip, quote
from store import keys
from store.archive import tables
from store.archive.backlog import Waiting, parts_of
from store.archive.cells import plain
from store.archive.database import Archive, Unfit
from store.archive.feed import values_in
from store.archive.location import ArchiveError
from store.archive.reading_rows import Reading, Sampling, write_readings
from store.archive.registration import Registration
from store.archive.statements import add_new
from store.archive.writing import Entry, number_at, write_entries
from store.redis.database import Database
from store.redis.format import NewerFormat, load

log = rate_limited_logger(__name__)

_REASON_CHARACTERS = 500


class StartAfresh(Exception):
    """Redis or the archive is no longer the one that the archiver has been working with."""


class Writer:
    def __init__(self, db: Database, archive: Archive, registration: Registration) -> None:
        self.db, self.archive, self.registration = db, archive, registration
        self.batches = 0
        """How many transactions the archive is known to have committed."""

    def expect(self, batches: int) -> None:
        """Take note of Redis's count. An archive that has fewer was restored from a backup."""
        self.batches = max(self.batches, batches)

    def has_taken_over(self) -> bool:
        """Whether the archive has all that Redis held before, and has lost none of it."""
        with self.archive.reading() as connection:
            own = connection.execute(select(tables.archive)).one()
        self._require_same(own.id)
        return bool(own.taken_over == self.registration.token and own.batches >= self.batches)

    def finish_takeover(self) -> None:
        with self.transaction() as connection:
            connection.execute(update(tables.archive).values(taken_over=self.registration.token))

    @contextmanager
    def transaction(self) -> Iterator[Connection]:
        with self.archive.writing() as connection:
            own = connection.execute(select(tables.archive)).one()
            self._require_same(own.id)
            went_back, batches = own.batches < self.batches, max(own.batches, self.batches) + 1
            taken_over = "" if went_back else own.taken_over
            connection.execute(
                update(tables.archive).values(batches=batches, taken_over=taken_over)
            )
            if not went_back:
                yield connection
        if went_back:
            raise StartAfresh("the archive has lost some of what was written to it")
        self.batches = batches

    def write(self, entries: Sequence[Waiting]) -> None:
        """Write the entries together. If one is at fault, find it by halves and set it aside."""
        try:
            with self.transaction() as connection:
                past = [_entry(each) for each in entries if "readings" not in each.fields]
                write_entries(connection, past, self._recipe)
                readings = [_sampling(each) for each in entries if "readings" in each.fields]
                write_readings(connection, readings)
        except Exception as error:
            if not _is_of_an_entry(error):
                raise
            if len(entries) > 1:
                self.write(entries[: len(entries) // 2])
                self.write(entries[len(entries) // 2 :])
            else:
                self._set_aside(entries[0], error)

    def _recipe(self, digest: str) -> bytes | None:
        stored = self.db.redis.get(keys.chart(digest))
        return stored if isinstance(stored, bytes) else None

    def _set_aside(self, entry: Waiting, error: Exception) -> None:
        reason = plain(clip(f"{type(error).__name__}: {error}", _REASON_CHARACTERS))
        row = {
            "run_id": plain(clip(entry.run_id, _REASON_CHARACTERS)),
            "entry": " ".join((entry.id, *map(plain, sorted(entry.fields)))),
            "reason": reason,
            "content": b"\n".join(b"%b: %b" % (k.encode(), v) for k, v in entry.fields.items()),
        }
        with self.transaction() as connection:
            add_new(connection, tables.set_aside, [row])
        log.error("an entry of run %s was set aside: %s", quote(entry.run_id), reason)

    def _require_same(self, identity: str) -> None:
        if identity != self.registration.archive:
            raise StartAfresh("the archive has been replaced")


def _is_of_an_entry(error: Exception) -> bool:
    """Whether waiting would not cure the error. A bug of ours is such an error too."""
    passing = ArchiveError | RedisError | NewerFormat | StartAfresh | MemoryError | OSError
    return isinstance(error, Unfit) or not isinstance(error, passing)


def _entry(waiting: Waiting) -> Entry:
    fields = waiting.fields
    return Entry(
        waiting.run_id,
        number_at(*parts_of(waiting.id)),
        notes=values_in(fields.get("notes", b"")),
        visits=values_in(fields.get("visits", b"")),
        record=fields.get("record", b""),
        order=fields.get("order", b""),
        discarded="discarded" in fields,
    )


def _sampling(waiting: Waiting) -> Sampling:
    readings = load(waiting.fields["readings"], list[Reading])
    return Sampling(waiting.run_id, number_at(*parts_of(waiting.id)), readings)
