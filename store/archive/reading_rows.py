"""The rows of readings: those that waited for the archive, and thinned ones where none did."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

from sqlalchemy import Connection, select

from store.archive import tables
from store.archive.cells import as_json, as_number, plain
from store.archive.statements import add_new, among, append
from store.archive.writing import number_at, pruned_among
from store.jobs.series import Series

Reading = tuple[int, int, str, str, Any]
"""Its wall time, the note that it came after, its sub-recipe, its name and its value."""


class Sampling(NamedTuple):
    """Some readings of one commit, in order."""

    run_id: str
    number: int
    """As in an `Entry`."""
    readings: Sequence[Reading]


def write_readings(connection: Connection, samplings: Sequence[Sampling]) -> None:
    """Write the samplings that the archive does not have."""
    table, by_run = tables.readings, defaultdict(list)
    for each in samplings:
        by_run[each.run_id].append(each)
    rows: list[tuple[Any, ...]] = []
    for run_id in by_run.keys() - pruned_among(connection, by_run):
        numbers = [each.number for each in by_run[run_id]]
        query = select(table.c.entry).where(
            table.c.run_id == run_id,
            table.c.entry.between(min(numbers), max(numbers)),
            table.c.position == 0,
        )
        known = set(connection.scalars(query))
        rows += [
            (run_id, number, place, at, note, sub, plain(name), as_json(value), as_number(value), 0)
            for _, number, readings in by_run[run_id]
            if number not in known
            for place, (at, note, sub, name, value) in enumerate(readings)
        ]
    append(connection, table, rows)


def fill_in(connection: Connection, run_id: str, series: Series, since: int, until: int) -> int:
    """Add the points of a run's series, between two wall times, that the archive lacks.

    Returns how many. Their positions are negative, which sets them apart from all other readings.
    """
    table = tables.readings
    points = [
        (point, trace.sub_recipe, plain(trace.name))
        for trace in series.traces
        for point in trace.points
        if since <= point.at <= until
    ]
    points.sort(key=lambda each: (each[0].at, each[0].after_note))
    query = select(table.c.at, table.c.sub_recipe, table.c.name).where(
        table.c.run_id == run_id, table.c.entry >= number_at(since)
    )
    known = set(map(tuple, among(connection, query, table.c.at, {p.at for p, _, _ in points})))
    rows = [
        {
            "run_id": run_id,
            "entry": number_at(point.at),
            "position": place - len(points),
            "at": point.at,
            "after_note": point.after_note,
            "sub_recipe": sub_recipe,
            "name": name,
            "value": as_json(point.value),
            "number": as_number(point.value),
            "skipped": point.skipped,
        }
        for place, (point, sub_recipe, name) in enumerate(points)
        if (point.at, sub_recipe, name) not in known
    ]
    add_new(connection, table, rows)
    return len(rows)


def record_gap(connection: Connection, run_id: str, since: int, until: int) -> None:
    add_new(connection, tables.gaps, [{"run_id": run_id, "since": since, "until": until}])
