"""Finding runs. Each query reads one range of an index, so the archive's size hardly matters."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import Any

from sqlalchemy import ColumnElement, Connection, Select, exists, or_, select, tuple_

from graph.job.material import Material, Use
from store.archive.cells import plain, term
from store.archive.statements import among
from store.archive.tables import archive, jobs, materials, parameters
from store.jobs.finished import Position

_LAST_CHARACTER = "\U0010ffff"


def latest(
    connection: Connection, text: str, station: str, since: int, before: Position, at_most: int
) -> list[Position]:
    """The last runs that have started or ended. Empty `text` or `station` means any.

    `text` is the start of a job id, a Work Master's id, a key parameter or a material's lot.
    """
    at: ColumnElement[int] = jobs.c.at
    place: ColumnElement[str] = jobs.c.station
    if text:
        # As expressions, these cannot tempt a planner to walk through all runs by time or station.
        at, place = at + 0, place + ""
    query = (
        select(jobs.c.at, jobs.c.serial, jobs.c.run_id)
        .where(or_(jobs.c.started.is_not(None), jobs.c.ended.is_not(None)))
        .where(at.between(since, before.at), tuple_(at, jobs.c.serial, jobs.c.run_id) < before)
        .order_by(at.desc(), jobs.c.serial.desc(), jobs.c.run_id.desc())
        .limit(at_most)
    )
    if station:
        query = query.where(place == plain(station))
    queries = [query.where(each) for each in _matches(term(text))] if text else [query]
    found = {Position(*row) for each in queries for row in connection.execute(each)}
    return sorted(found, reverse=True)[:at_most]


def last_with_id(connection: Connection, station: str, job_id: str) -> str | None:
    """The id of the station's latest run with this job id."""
    query = select(jobs.c.run_id, jobs.c.station, jobs.c.job_id).where(
        jobs.c.job_term == term(job_id)
    )
    # A later order with the same id that was cancelled in the queue must not hide a batch.
    never_ran = jobs.c.started.is_(None) & jobs.c.ended.is_(None)
    query = query.order_by(never_ran, jobs.c.at.desc(), jobs.c.serial.desc())
    with connection.execute(query) as rows:
        wanted = plain(station), plain(job_id)
        return next((row.run_id for row in rows if (row.station, row.job_id) == wanted), None)


def has_station(connection: Connection, station: str) -> bool:
    return bool(connection.scalar(select(exists().where(jobs.c.station == plain(station)))))


def taken_over(connection: Connection) -> tuple[str, int]:
    """The registration at which it last took all that Redis had, and its count of batches."""
    own = connection.execute(select(archive)).one()
    return own.taken_over, own.batches


def with_lots(connection: Connection, lots: Collection[str], use: Use) -> set[str]:
    """The ids of the runs that consumed, or that made, one of these lots."""
    terms = set(map(term, lots))
    queries: list[tuple[Select[Any], ColumnElement[str]]] = [
        (select(materials.c.run_id).where(materials.c.use == use.value), materials.c.term)
    ]
    if use is Use.PRODUCED:
        keys = select(parameters.c.run_id).where(parameters.c.term.is_not(None))
        queries.append((keys, parameters.c.term))
    return {row.run_id for each in queries for row in among(connection, *each, terms)}


def materials_of(connection: Connection, run_ids: Iterable[str]) -> dict[str, list[Material]]:
    """All that these runs recorded, also what Redis has since forgotten by going back in time."""
    found = defaultdict(list)
    query = select(materials).order_by(materials.c.rewind, materials.c.number)
    for row in among(connection, query, materials.c.run_id, run_ids):
        amounts = row.target, row.actual, row.unit
        found[row.run_id].append(Material(row.material, row.lot, *amounts, Use(row.use)))
    return found


def _matches(start: str) -> list[ColumnElement[bool]]:
    def begins(column: ColumnElement[str]) -> ColumnElement[bool]:
        return (column >= start) & (column <= start + _LAST_CHARACTER)

    keys = select(parameters.c.run_id).where(parameters.c.term.is_not(None))
    return [
        begins(jobs.c.job_term),
        begins(jobs.c.work_master_term),
        jobs.c.run_id.in_(keys.where(begins(parameters.c.term))),
        jobs.c.run_id.in_(select(materials.c.run_id).where(begins(materials.c.term))),
    ]
