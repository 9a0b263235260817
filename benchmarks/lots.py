"""Finding a lot and opening its record, in a small archive and in a large one.

One batch is written by the archive's own code, and then copied in SQL. Each copy has its own id,
lot and times, and shares its lot of sugar with a few others.
"""

import random
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

from sqlalchemy import BigInteger, Column, Text, cast, func, insert, literal, select, true

from benchmarks.figures import Figure, ratio
from engine.apply import Engine
from engine.settings import Settings
from graph.copying import replace
from graph.job.effects import Sampled
from graph.job.inputs import Admit, Call, Signal
from graph.job.lifecycle import Method
from graph.job.notes import JournalEntry
from stepchord.operating.history import history
from stepchord.operating.lots import trace_lot
from stepchord.operating.record import export
from stepchord.operating.sources import Sources
from stepchord.servers.programs import redis_server
from stepchord.simulator.virtual import VirtualJob
from store.archive import tables
from store.archive.database import Archive
from store.archive.location import default_url
from store.archive.reading_rows import Sampling, write_readings
from store.archive.writing import Entry, write_entries
from store.jobs.stored_notes import dump_entry
from store.redis.format import dump
from tests.archive.postgresql import PostgreSQL
from tests.support.core import action, order_for, recipe
from tests.support.servers import serving

SMALL, LARGE = 1_000, 100_000
_ROUNDS = 200
_FIRST = 1_600_000
"""The first batch's number. It is in its id and its lots, and all its times begin with it."""
_FAMILY = 4
"""So many batches consume the same lot of sugar."""


def lots() -> Iterator[Figure]:
    with ExitStack() as stack:
        directory = Path(stack.enter_context(TemporaryDirectory()))
        redis = stack.enter_context(serving(redis_server, directory / "redis"))
        server = stack.enter_context(PostgreSQL())
        for size in SMALL, LARGE:
            (directory / str(size)).mkdir()
        files = {size: default_url(directory / str(size)) for size in (SMALL, LARGE)}
        yield from _compare("SQLite", redis.url, files)
        yield from _compare("PostgreSQL", redis.url, {n: server.new_database() for n in files})


def _compare(name: str, redis_url: str, urls: dict[int, str]) -> Iterator[Figure]:
    engines = {n: Engine(Settings(redis_url=redis_url, archive_url=url)) for n, url in urls.items()}
    for size, url in urls.items():
        _fill(url, size)
    opened: dict[str, Archive] = {}
    taken: dict[int, list[tuple[float, float, float]]] = {size: [] for size in urls}
    for _ in range(_ROUNDS):
        for size, engine in engines.items():
            number = _FIRST + random.randrange(1, size)
            taken[size].append(_times(Sources(engine.db, engine.settings, opened), number))
    for archive in opened.values():
        archive.close()
    for index, what in enumerate(("Finding a lot", "Tracing a lot", "Opening its record")):
        large, small = (median(each[index] for each in taken[size]) for size in (LARGE, SMALL))
        yield ratio(
            f"{what} among {LARGE:,} jobs, against {SMALL:,}, on {name}", large, small, at_most=2
        )


def _times(sources: Sources, number: int) -> tuple[float, float, float]:
    began = time.perf_counter()
    (job,) = history(sources, text=f"syrup-{number}")
    found = time.perf_counter()
    trace = trace_lot(sources, f"syrup-{number}")
    traced = time.perf_counter()
    page = export(sources, job.run_id, "html")
    opened = time.perf_counter()
    assert trace.upstream[0].run_id == job.run_id and f"syrup-{number}".encode() in page
    assert b"is incomplete" not in page and not sources.warnings
    return (found - began) * 1000, (traced - found) * 1000, (opened - traced) * 1000


def _fill(url: str, size: int) -> None:
    with closing(Archive(url, create=True)) as archive:
        archive.migrate()
        with archive.writing() as connection:
            _write_first(connection)
            numbers = select(literal(1).label("n")).cte(recursive=True)
            numbers = numbers.union_all(select(numbers.c.n + 1).where(numbers.c.n < size - 1))
            for table in tables.OF_A_RUN:
                columns = [_copied(column, numbers.c.n) for column in table.columns]
                rows = select(*columns).select_from(numbers.join(table, true()))
                connection.execute(insert(table).from_select(list(table.columns), rows))
            if connection.dialect.name == "postgresql":
                connection.exec_driver_sql("ANALYZE")  # As its autovacuum would have by now.
            assert connection.scalar(select(func.count()).select_from(tables.jobs)) == size


def _copied(column: Column[Any], n: Any) -> Any:
    if column.name in ("at", "started", "ended"):
        return column + cast(n, BigInteger) * 1_000_000
    if column.name == "station":
        return "tank-" + cast(n % 10, Text)
    if not isinstance(column.type, Text):
        return column
    own = func.replace(column, str(_FIRST), cast(_FIRST + n, Text))
    return func.replace(own, "sugar-0", "sugar-" + cast(n // _FAMILY, Text))


def _write_first(connection: Any) -> None:
    sugar = {"material": "sugar", "lot": "sugar-0", "target": 10, "actual": 10.1, "unit": "kg"}
    syrup = recipe(
        "Heat Done",
        "Heat>Done if temperature > 9",
        actions=[action("material", "sugar", "Heat", "P", parameters=sugar)],
        parameters=[{"name": "lot", "key": True}],
        signals=[{"name": "temperature"}],
    )
    order = replace(order_for(syrup, parameters={"lot": f"syrup-{_FIRST}"}), job_id=f"J-{_FIRST}")
    job, effects = VirtualJob(order, "tank-0", _FIRST * 1_000_000), []
    job.run, job.working = replace(job.run, id=f"{_FIRST}abcdef012"), False
    for input in (
        Call(Method.STORE_AND_START),
        Admit(),
        *(Signal({"temperature": t}) for t in range(11)),
    ):
        job.pass_time(job.time + 1_000)
        effects += job.apply(input)
        while job.tasks:
            effects += job.apply(job.tasks.pop(0))
    notes = [dump_entry(each) for each in effects if isinstance(each, JournalEntry)]
    entry = Entry(job.run.id, 1, notes, record=dump(job.run))
    write_entries(connection, [entry], lambda _: dump(order.master.chart.recipe))
    samples = (each for each in effects if isinstance(each, Sampled))
    readings = [(s.at, s.after_note, "", *item) for s in samples for item in s.values.items()]
    write_readings(connection, [Sampling(job.run.id, 1, readings)])
