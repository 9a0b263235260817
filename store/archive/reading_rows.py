"""The rows of readings: those that waited for the archive, and thinned ones where none did."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from sqlalchemy import Connection, select

from store.archive import tables
from store.archive.cells import as_json, as_number, plain
from store.archive.statements import VALUES_AT_ONCE, add_new, append
from store.archive.writing import number_at, pruned_among
from store.jobs.series import Series
from store.jobs.thinning import Point

_SLOWEST_COMMIT_MS = 60_000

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


def fill_in(
    connection: Connection, run_id: str, series: Series, since: int, until: int
) -> list[Point]:
    """Add the points of a run's series between two wall times that the archive lacks.

    Returns them in order. Their positions are negative, so that they collide with no entry's.
    """
    table = tables.readings
    points = [
        (point, trace.sub_recipe, plain(trace.name))
        for trace in series.traces
        for point in trace.points
        if since <= point.at <= until
    ]
    points.sort(key=lambda each: (each[0].at, each[0].after_note))
    known = set(_readings_at(connection, run_id, sorted({point.at for point, _, _ in points})))
    points = [each for each in points if (each[0].at, *each[1:]) not in known]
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
    ]
    add_new(connection, table, rows)
    return [point for point, _, _ in points]


def _readings_at(
    connection: Connection, run_id: str, times: list[int]
) -> Iterator[tuple[Any, ...]]:
    """The time, sub-recipe and name of the run's readings that bear one of these times."""
    table = tables.readings
    for first in range(0, len(times), VALUES_AT_ONCE):
        part = times[first : first + VALUES_AT_ONCE]
        query = select(table.c.at, table.c.sub_recipe, table.c.name).where(
            table.c.run_id == run_id,
            table.c.entry.between(number_at(part[0]), number_at(part[-1] + _SLOWEST_COMMIT_MS)),
            table.c.at.in_(part),
        )
        yield from map(tuple, connection.execute(query))


def record_gap(connection: Connection, run_id: str, since: int, until: int) -> None:
    add_new(connection, tables.gaps, [{"run_id": run_id, "since": since, "until": until}])
