"""What the archive has of a run, in the classes in which Redis's copy is read."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any, NamedTuple

import msgspec
from sqlalchemy import Connection, exists, select

from graph.job.notes import JournalEntry
from graph.job.run import Run
from store.archive import tables
from store.archive.job_rows import Outline, chart_of, run_of
from store.archive.statements import among
from store.jobs.series import OWN_POINTS, POINTS_PER_TRACE, SUB_RECIPE_POINTS, Series, Trace
from store.jobs.stored_notes import StoredNote, load_entry
from store.jobs.thinning import Point, fair_share, thin
from store.redis.format import Damaged, dump, load

_ROWS_AT_ONCE = 10_000
_POINTS_HELD = 16 * POINTS_PER_TRACE
"""A trace is thinned whenever it has grown to this, so memory is bounded however long it is."""


class ArchivedRun(NamedTuple):
    run: Run
    discarded: bool


class Journal(NamedTuple):
    standing: list[JournalEntry]
    superseded: list[JournalEntry]
    """The notes that Redis lost by going back in time, whose numbers were then used again."""
    set_aside: bool
    """Whether the archiver could not take some entry of the run."""


def runs(connection: Connection, run_ids: Iterable[str]) -> dict[str, ArchivedRun]:
    """Each run as the archive last had it. One that is unknown or damaged is left out."""
    table, recipes = tables.records, tables.recipes
    query = select(table.c.run_id, table.c.record, tables.jobs.c.discarded)
    query = query.join(tables.jobs, tables.jobs.c.run_id == table.c.run_id).order_by(table.c.rewind)
    rows = {row.run_id: row for row in among(connection, query, table.c.run_id, run_ids)}
    digests: set[str] = set()
    for row in rows.values():
        with suppress(Damaged):
            digests |= load(row.record, Outline).digests
    charts, found = {}, {}
    for row in among(connection, select(recipes), recipes.c.digest, digests):
        with suppress(Damaged):
            charts[row.digest] = chart_of(row.digest, row.recipe)
    for run_id, row in rows.items():
        with suppress(Damaged, KeyError):
            found[run_id] = ArchivedRun(run_of(row.record, charts), row.discarded is not None)
    return found


def journal(connection: Connection, run_id: str) -> Journal:
    table = tables.journal
    columns = table.c.number, table.c.at, table.c.kind, table.c.details
    query = select(*columns, tables.superseded(table)).where(table.c.run_id == run_id)
    set_aside = connection.scalar(select(exists().where(tables.set_aside.c.run_id == run_id)))
    found = Journal([], [], bool(set_aside))
    for number, at, kind, details, superseded in connection.execute(query.order_by(table.c.number)):
        entry = load_entry(dump(StoredNote(number, at, kind, msgspec.json.decode(details))))
        (found.superseded if superseded else found.standing).append(entry)
    return found


def order(connection: Connection, run_id: str) -> dict[str, Any] | None:
    table = tables.orders
    query = select(table.c.sent).where(table.c.run_id == run_id).order_by(table.c.entry.desc())
    stored = connection.scalar(query.limit(1))
    return load(stored, dict[str, Any]) if stored else None


def series(connection: Connection, run_id: str) -> Series:
    """A run's readings, thinned to about the size that Redis keeps."""
    c = tables.readings.c
    query = select(c.sub_recipe, c.name, c.at, c.after_note, c.value, c.skipped)
    query = query.where(c.run_id == run_id).order_by(c.entry, c.position)
    traces: dict[tuple[str, str], list[Point]] = {}
    rows = connection.execute(query, execution_options={"yield_per": _ROWS_AT_ONCE})
    for sub_recipe, name, at, after_note, value, skipped in rows:
        points = traces.setdefault((sub_recipe, name), [])
        points.append(Point(at, after_note, msgspec.json.decode(value), skipped))
        if len(points) > _POINTS_HELD:
            points[:] = thin(points, _POINTS_HELD // 2)
    room = fair_share([len(each) for each in traces.values()], OWN_POINTS + SUB_RECIPE_POINTS)
    share = min(POINTS_PER_TRACE, room)
    return Series([Trace(*variable, thin(points, share)) for variable, points in traces.items()])


def gaps(connection: Connection, run_id: str) -> list[tuple[int, int]]:
    """From when until when the archive has only a run's thinned readings, if any."""
    c = tables.gaps.c
    query = select(c.since, c.until).where(c.run_id == run_id).order_by(c.since)
    return [(since, until) for since, until in connection.execute(query)]
