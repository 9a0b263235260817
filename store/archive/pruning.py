"""Deleting old jobs, which is the only way in which anything leaves the archive."""

from sqlalchemy import ColumnElement, delete, func, select

from store.archive import tables
from store.archive.database import Archive
from store.archive.statements import add_new

_JOBS_AT_ONCE = 50
"""The archiver waits during each transaction, so they are kept short."""


def _is_old(before: int) -> tuple[ColumnElement[bool], ...]:
    jobs = tables.jobs.c
    return jobs.finished, jobs.at < before, func.coalesce(jobs.discarded, jobs.at) < before


def count_old(archive: Archive, before: int) -> int:
    """How many jobs `prune` would delete."""
    with archive.reading() as connection:
        return connection.execute(select(func.count()).where(*_is_old(before))).scalar_one()


def prune(archive: Archive, before: int) -> int:
    """Delete the jobs that had finished before a wall time, each as a whole. Returns how many.

    Recipes stay, since they are few, and a job that is on its way may need one.
    """
    query = select(tables.jobs.c.run_id).where(*_is_old(before)).limit(_JOBS_AT_ONCE)
    deleted = 0
    while True:
        with archive.writing() as connection:
            if not (run_ids := connection.scalars(query).all()):
                return deleted
            for table in tables.OF_A_RUN:
                connection.execute(delete(table).where(table.c.run_id.in_(run_ids)))
            add_new(connection, tables.pruned, [{"run_id": run_id} for run_id in run_ids])
        deleted += len(run_ids)
