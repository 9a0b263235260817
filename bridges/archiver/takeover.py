"""Taking over the runs that Redis held before the archive registered, or that the archive lost.

Jobs go on meanwhile. So some runs are read, then the entries that wait are copied up to that
moment, and then the archive gets whatever it still lacks of those runs.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from sqlalchemy import Connection, select

from bridges.archiver.copying import copy_next, run_in_redis
from bridges.archiver.writer import Writer
from store import keys
from store.archive import tables
from store.archive.backlog import Waiting
from store.archive.feed import as_field
from store.archive.reading_rows import fill_in, record_gap
from store.archive.writing import number_at, pruned_among
from store.jobs.series import Series, read_series
from store.redis.database import Database
from store.redis.scanning import key_endings

_RUNS_AT_ONCE = 100
_BYTES_AT_ONCE = 2 * 1024 * 1024


@dataclass(frozen=True, slots=True)
class _Found:
    """All that Redis had of one run."""

    run_id: str
    at: int
    parts: dict[str, bytes]
    """Each is named like the field of an entry that would bring it."""
    series: Series

    @property
    def size(self) -> int:
        points = sum(len(trace.points) for trace in self.series.traces)
        return sum(map(len, self.parts.values())) + 30 * points


def take_over(writer: Writer) -> Iterator[int]:
    """Take over every run. Between two pieces of work, it yields how many it has done."""
    with writer.archive.writing() as connection:
        connection.execute(tables.archive.update().values(taken_over=""))
    done = 0
    for page in _pages(writer.db):
        while copy_next(writer).reaches <= page[-1].at:
            yield done
        with writer.archive.reading() as connection:
            entries = [entry for found in page for entry in _entries(connection, found)]
        writer.write(entries)
        with writer.transaction() as connection:
            gone = pruned_among(connection, [found.run_id for found in page])
            for found in page:
                if found.run_id not in gone:
                    _add_series(connection, found)
        done += len(page)
        yield done
    writer.finish_takeover()


def _pages(db: Database) -> Iterator[list[_Found]]:
    page: list[_Found] = []
    size = 0
    for run_id in key_endings(db.redis, keys.run("")):
        if found := _read(db, run_id):
            page.append(found)
            size += found.size
        if len(page) >= _RUNS_AT_ONCE or size >= _BYTES_AT_ONCE:
            yield page
            page, size = [], 0
    if page:
        yield page


def _read(db: Database, run_id: str) -> _Found | None:
    run = run_in_redis(db, run_id)
    series = read_series(db, run) if run else Series([])
    whole = db.redis.pipeline()
    whole.hmget(keys.run(run_id), "record", "order")
    whole.lrange(keys.journal(run_id), 0, -1)
    whole.lrange(keys.steps(run_id), 0, -1)
    whole.time()
    (record, order), notes, visits, (seconds, microseconds) = whole.execute()
    parts = {"notes": as_field(notes), "visits": as_field(visits)}
    parts |= {"record": record, "order": order or b""}
    return _Found(run_id, seconds * 1000 + microseconds // 1000, parts, series) if record else None


def _entries(connection: Connection, found: _Found) -> Iterator[Waiting]:
    """An entry for each part, so that damage to one loses no other."""
    orders = tables.orders
    query = select(orders.c.sent).where(
        orders.c.run_id == found.run_id, orders.c.entry < number_at(found.at + 1)
    )
    known = connection.scalar(query.order_by(orders.c.entry.desc()).limit(1)) or ""
    for name, part in found.parts.items():
        if part and not (name == "order" and part == known.encode()):
            yield Waiting(f"{found.at}-0", {"run": found.run_id.encode(), name: part})


def _add_series(connection: Connection, found: _Found) -> None:
    filled = fill_in(connection, found.run_id, found.series, 0, found.at)
    if filled and (found.series.partial or any(point.skipped for point in filled)):
        record_gap(connection, found.run_id, filled[0].at, filled[-1].at)
