"""The rows that say how runs stand: their records, and what searches and reports need of them."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import msgspec
from sqlalchemy import Connection, delete, select, update

from graph.chart.chart import Chart
from graph.chart.recipe import Recipe
from graph.job.formula import formula_version
from graph.job.parameters import initial_values
from graph.job.run import Run
from graph.names import fold
from graph.station.station import at_rest
from store.archive import tables
from store.archive.cells import as_number, plain, term
from store.archive.statements import add_new, among, append, put
from store.redis.format import Damaged, load

_CHARTS_KEPT = 64


class _Master(msgspec.Struct):
    chart: str


class _Order(msgspec.Struct):
    masters: dict[str, _Master]


class Outline(msgspec.Struct):
    """What can be read of a run's record without its recipes."""

    order: _Order
    notes: int = 0

    @property
    def digests(self) -> set[str]:
        return {master.chart for master in self.order.masters.values()}


class _Record(NamedTuple):
    notes: int
    stored: bytes
    at: int


class JobRows:
    def __init__(self, connection: Connection, recipe: Callable[[str], bytes | None]) -> None:
        self._connection, self._recipe = connection, recipe
        self._latest: dict[tuple[str, int], _Record] = {}
        self._digests: set[str] = set()

    def add(self, run_id: str, rewind: int, stored: bytes, at: int) -> None:
        outline = load(stored, Outline)
        self._digests |= outline.digests
        other = self._latest.get((run_id, rewind))
        if not other or other.notes <= outline.notes:
            self._latest[run_id, rewind] = _Record(outline.notes, stored, at)

    def write(self) -> None:
        """Write each record, unless the archive has a later one."""
        connection, table = self._connection, tables.records
        charts = self._charts()
        query = select(table.c.run_id, table.c.rewind, table.c.notes)
        found = among(connection, query, table.c.run_id, {run_id for run_id, _ in self._latest})
        known = {(row.run_id, row.rewind): row.notes for row in found}
        newer = {k: each for k, each in self._latest.items() if each.notes >= known.get(k, 0)}
        rows = [
            {
                "run_id": run_id,
                "rewind": rewind,
                "notes": each.notes,
                "record": each.stored.decode(),
            }
            for (run_id, rewind), each in newer.items()
        ]
        put(connection, table, rows)
        last = dict(sorted([*known, *newer]))
        runs = [
            (run_of(each.stored, charts), each.at)
            for (run_id, rewind), each in newer.items()
            if rewind == last[run_id]
        ]
        put(connection, tables.jobs, [_job_row(run, at) for run, at in runs])
        self._write_parameters([run for run, _ in runs])

    def discard(self, run_id: str, at: int) -> None:
        statement = update(tables.jobs).where(tables.jobs.c.run_id == run_id)
        self._connection.execute(statement.values(discarded=at, finished=True))

    def _charts(self) -> dict[str, Chart]:
        """The charts of the added records. The recipes that the archive lacks are written."""
        table = tables.recipes
        found = among(self._connection, select(table), table.c.digest, self._digests)
        recipes = {row.digest: row.recipe for row in found}
        for digest in sorted(self._digests - recipes.keys()):
            if not (stored := self._recipe(digest)):
                raise Damaged(f"recipe {digest} is missing from Redis")
            recipes[digest] = stored.decode()
            add_new(self._connection, table, [{"digest": digest, "recipe": recipes[digest]}])
        return {digest: chart_of(digest, recipe) for digest, recipe in recipes.items()}

    def _write_parameters(self, runs: list[Run]) -> None:
        connection, table = self._connection, tables.parameters
        known = defaultdict(set)
        for row in among(connection, select(table), table.c.run_id, [run.id for run in runs]):
            known[row.run_id].add(tuple(row))
        added: list[tuple[Any, ...]] = []
        for run in runs:
            if set(rows := list(_parameter_rows(run))) != known[run.id]:
                added += rows
                if known[run.id]:
                    connection.execute(delete(table).where(table.c.run_id == run.id))
        append(connection, table, added)


@lru_cache(_CHARTS_KEPT)
def chart_of(digest: str, recipe: str) -> Chart:
    """The chart of a row of `tables.recipes`."""
    chart = Chart(load(recipe, Recipe))
    chart.digest = digest  # Read back, its whole numbers are floats and hash differently.
    return chart


def run_of(stored: bytes | str, charts: Mapping[str, Chart]) -> Run:
    """The run in a record whose `Outline` has been read, given the charts that it names."""
    try:
        return msgspec.json.decode(
            stored, type=tuple[int, Run], dec_hook=lambda _, digest: charts[digest]
        )[1]
    except msgspec.DecodeError as error:
        raise Damaged(f"a stored Run is damaged: {error}") from None


def _job_row(run: Run, changed: int) -> dict[str, Any]:
    order = run.order
    return {
        "run_id": run.id,
        "station": plain(run.station),
        "job_id": plain(order.job_id),
        "job_term": term(order.job_id),
        "serial": run.serial,
        "work_master": plain(order.work_master),
        "work_master_term": term(order.work_master),
        "formula_version": formula_version(order.work_master, order.masters),
        "run_always": run.run_always,
        "state": run.state.value,
        "outcome": run.outcome and run.outcome.value,
        "reason": plain(run.reason or run.interruption),
        "started": run.started,
        "ended": run.ended,
        "at": run.ended or run.started or changed,
        "finished": at_rest(run),
    }


def _parameter_rows(run: Run) -> Iterator[tuple[Any, ...]]:
    """A row for each parameter that the recipe declares, or the Work Master or the order gives."""
    master = run.order.master
    declared = {fold(each.name): each for each in master.chart.recipe.parameters}
    given = {fold(name): name for name in (*master.parameters, *run.order.parameters)}
    initial = {fold(name): v for name, v in initial_values(master, run.order.parameters).items()}
    last = {fold(name): value for name, value in run.variables.items()} if run.root else initial
    for position, key in enumerate(dict.fromkeys((*declared, *given))):
        parameter, first, value = declared.get(key), initial.get(key), last.get(key)
        is_key = bool(parameter and parameter.key)
        yield (
            run.id,
            position,
            plain(parameter.name if parameter else given[key]),
            plain(parameter.unit if parameter else ""),
            is_key,
            None if first is None else plain(first),
            None if value is None else plain(value),
            as_number(value),
            term(value) if is_key and value not in (None, "") else None,
        )
