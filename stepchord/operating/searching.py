"""Finding past jobs in Redis and the archive, each job once, and newest first."""

from collections.abc import Iterator
from dataclasses import dataclass
from heapq import merge
from itertools import groupby, islice

from graph.job.lifecycle import invalid_request
from graph.job.run import Run
from graph.names import quote
from stepchord.operating.sources import Found, Sources
from stepchord.operating.values import key_parameters
from store.archive import waiting
from store.archive.cells import term
from store.jobs import finished
from store.jobs.finished import END, Position
from store.monitoring import overview
from store.redis.database import Database
from store.stations.record import station_names

_RUNS_AT_ONCE = 500


@dataclass(frozen=True, slots=True)
class Search:
    """Empty text, or None, asks for any."""

    station: str = ""
    text: str = ""
    """The start of a job id, a Work Master's id, a key parameter or a material's lot."""
    since: int | None = None
    until: int | None = None
    """The job ended before this time."""
    before: str | None = None
    """The cursor of the last job that has been seen."""


def search(sources: Sources, wanted: Search, limit: int) -> list[tuple[Position, Found]]:
    """The jobs that have ended, and those that started and never will, since Redis lost them."""
    since, before = max(0, wanted.since or 0), _before(wanted)
    # The archive's indexes find all but the latest jobs, so a search need not read the others.
    unarchived = max(since, unarchived_since(sources)) if wanted.text else since
    lists = (
        sources.from_redis(None, lambda db: _in_redis(db, wanted, unarchived, before, limit)) or (),
        _expired(sources, wanted, since, before),
        _in_archive(sources, wanted, since, before, limit),
    )
    positions = (position for position, _ in groupby(merge(*lists, reverse=True)))
    listed: list[tuple[Position, Found]] = []
    while page := list(islice(positions, limit - len(listed))):
        found = sources.runs([each.run_id for each in page])
        listed += [(p, found[p.run_id]) for p in page if _is_at(found.get(p.run_id), p)]
    if sources.archive_failed and unarchived > since:
        return search(sources, wanted, limit)
    return listed


def unarchived_since(sources: Sources) -> int:
    """A time such that the archive has every job that ended before it, or else 0."""
    if not (sources.archive and (registration := sources.registration)):
        return 0
    since, taken = sources.from_redis(
        (0, 0), lambda db: (waiting.since(db), waiting.batches_taken(db))
    )
    token, batches = sources.from_archive(("", 0), lambda archive: archive.taken_over())
    return since if token == registration.token and batches >= taken else 0


def _before(wanted: Search) -> Position:
    try:
        before = Position.read(wanted.before) if wanted.before else END
    except ValueError:
        raise invalid_request(f"{quote(wanted.before or '')} is not a job's cursor") from None
    return before if wanted.until is None else min(before, Position(max(0, wanted.until)))


def _is_at(found: Found | None, position: Position) -> bool:
    """The archive lists a job at its start until it hears of its end, and Redis knows better."""
    if found is None:
        return False
    return found.archived if found.run.ended is None else found.run.ended == position.at


def _in_redis(
    db: Database, wanted: Search, since: int, before: Position, limit: int
) -> list[Position]:
    stations = [wanted.station] if wanted.station else station_names(db.redis)
    positions = finished.positions(db, stations, since, before)
    if not (start := term(wanted.text)):
        return positions
    runs = runs_in_redis(db, [each.run_id for each in positions])
    matching = set(islice((run.id for run in runs if _matches(run, start)), limit))
    return [each for each in positions if each.run_id in matching]


def _expired(sources: Sources, wanted: Search, since: int, before: Position) -> list[Position]:
    runs = (run for run in sources.expired.values() if wanted.station in ("", run.station))
    found = (Position.of(run) for run in runs if run.ended and _matches(run, term(wanted.text)))
    return sorted((each for each in found if Position(since) <= each < before), reverse=True)


def runs_in_redis(db: Database, run_ids: list[str]) -> Iterator[Run]:
    """Read a few at a time, so that Redis is never busy for long."""
    for first in range(0, len(run_ids), _RUNS_AT_ONCE):
        yield from overview.read_runs(db, run_ids[first : first + _RUNS_AT_ONCE])[1].values()


def _matches(run: Run, start: str) -> bool:
    keys = (each.value for each in key_parameters(run) if each.value is not None)
    names = (run.order.job_id, run.order.work_master, *keys, *(each.lot for each in run.materials))
    return any(term(name).startswith(start) for name in names)


def _in_archive(
    sources: Sources, wanted: Search, since: int, before: Position, limit: int
) -> Iterator[Position]:
    def page_before(last: Position) -> list[Position]:
        asked = wanted.text, wanted.station, since, last, limit
        return sources.from_archive([], lambda archive: archive.latest(*asked))

    while page := page_before(before):
        yield from page
        if len(page) < limit:
            return
        before = page[-1]
