"""What went into a lot, and where it went.

A job makes the lots of its produced materials, and the values of its key parameters. Going
upstream, we follow each lot that the makers of a lot consumed. Going downstream, we follow each lot
that its consumers made. A job is listed once in each direction, so a circle ends by itself.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from itertools import chain

from graph.copying import replace
from graph.job.lifecycle import Outcome, Refusal, ReturnStatus
from graph.job.material import Material, Use
from graph.job.run import Run
from graph.names import fold, quote
from stepchord.operating.record.materials import total
from stepchord.operating.searching import runs_in_redis, unarchived_since
from stepchord.operating.sources import Found, Source, Sources
from stepchord.operating.values import key_parameters
from store.archive.cells import plain
from store.jobs import finished
from store.monitoring import overview
from store.redis.database import Database
from store.stations.record import station_names

MOST_JOBS = 1_000
"""How many jobs are followed in each direction, unless the caller says otherwise."""


@dataclass(frozen=True, slots=True)
class Amount:
    """All of one lot that a job consumed or made."""

    lot: str
    material: str
    actual: float | None
    unit: str


@dataclass(frozen=True, slots=True)
class TracedJob:
    depth: int
    """1 for a job that made or consumed the lot itself, 2 for one that is a job further away."""
    station: str
    job_id: str
    run_id: str
    work_master: str
    state_text: str
    outcome: Outcome | None
    started: int | None
    ended: int | None
    consumed: tuple[Amount, ...]
    """Downstream, these are only the lots through which the traced one came to the job."""
    made: tuple[Amount, ...]
    """Upstream, these are only the lots through which the job leads to the traced one."""


@dataclass(frozen=True, slots=True)
class LotTrace:
    lot: str
    upstream: tuple[TracedJob, ...]
    """The jobs that made it, and those that made what went into it. The nearest come first."""
    downstream: tuple[TracedJob, ...]
    truncated: bool
    """Whether there are more jobs than the limit allowed."""


def trace_lot(source: Source, lot: str, limit: int = MOST_JOBS) -> LotTrace:
    """Raises `Refusal` if no job has made or consumed the lot."""
    tracer = _Tracer(Sources.of(source))
    up, down = (tracer.follow(lot, use, limit + 1) for use in (Use.PRODUCED, Use.CONSUMED))
    if tracer.sources.archive_failed and tracer.since:
        return trace_lot(tracer.sources, lot, limit)
    if not (up or down):
        message = f"no job on record has made or consumed lot {quote(lot)}"
        raise Refusal(ReturnStatus.INVALID_REQUEST, "unknown_lot", message)
    return LotTrace(lot, tuple(up[:limit]), tuple(down[:limit]), max(len(up), len(down)) > limit)


class _Tracer:
    def __init__(self, sources: Sources) -> None:
        self.sources, self.since = sources, unarchived_since(sources)
        self._recent: defaultdict[tuple[Use, str], set[str]] = defaultdict(set)
        """The runs that the archive may not have yet, by what they did with which lot."""
        sources.from_redis(None, self._read_recent)

    def follow(self, lot: str, use: Use, limit: int) -> list[TracedJob]:
        """The jobs that had this use of the lot, then those of their other lots, and so on."""
        upstream = use is Use.PRODUCED
        jobs: dict[str, TracedJob] = {}
        wanted, seen, depth = {_name(lot)}, set[str](), 0
        while wanted and len(jobs) < limit:
            seen |= wanted
            depth += 1
            further = set()
            for job in self._load(sorted(self._run_ids(wanted, use) - jobs.keys()), depth):
                near, far = (job.made, job.consumed) if upstream else (job.consumed, job.made)
                if _names(near) & wanted:
                    jobs[job.run_id] = job
                    further |= _names(far)
            wanted = further - seen
        if upstream:
            return [replace(job, made=_among(job.made, seen)) for job in jobs.values()]
        return [replace(job, consumed=_among(job.consumed, seen)) for job in jobs.values()]

    def _run_ids(self, lots: Collection[str], use: Use) -> set[str]:
        archived = self.sources.from_archive(set[str](), lambda a: a.with_lots(lots, use))
        return archived.union(*(self._recent[use, lot] for lot in lots))

    def _load(self, run_ids: list[str], depth: int) -> list[TracedJob]:
        if not run_ids:
            return []
        archived = self.sources.from_archive(None, lambda a: a.materials_of(run_ids)) or {}
        jobs = (
            _traced(found, archived.get(run_id, ()), depth)
            for run_id, found in self.sources.runs(run_ids).items()
            if found.run.started is not None
        )
        return sorted(jobs, key=lambda job: job.started or 0)

    def _read_recent(self, db: Database) -> None:
        stations = station_names(db.redis)
        # These are read first, so that a job which ends meanwhile is in one of the two lists.
        summaries = overview.read_stations(db, stations, 1)[1]
        run_ids = [run_id for each in summaries for run_id in each.running]
        run_ids += [entry.run for each in summaries for entry in each.run_always if entry.run]
        run_ids += [p.run_id for p in finished.positions(db, stations, self.since, finished.END)]
        for run in chain(runs_in_redis(db, run_ids), self.sources.expired.values()):
            for each in (*run.materials, *_keys(run)):
                self._recent[each.use, _name(each.lot)].add(run.id)


def _traced(found: Found, archived: Collection[Material], depth: int) -> TracedJob:
    run = found.run
    materials = _with_all_lots(run.materials, archived)
    produced = {_name(each.lot) for each in materials if each.use is Use.PRODUCED}
    materials += [each for each in _keys(run) if _name(each.lot) not in produced]
    return TracedJob(
        *(depth, run.station, run.order.job_id, run.id, run.order.work_master),
        *(found.state_text, run.outcome, run.started, run.ended),
        consumed=_amounts(each for each in materials if each.use is Use.CONSUMED),
        made=_amounts(each for each in materials if each.use is Use.PRODUCED),
    )


def _with_all_lots(*lists: Collection[Material]) -> list[Material]:
    """A run lists only so many lots, and the archive may lag. The longer list gives the amounts."""
    shorter, longer = sorted(lists, key=len)
    known = {(each.use, _name(each.lot)) for each in longer}
    return [*longer, *(each for each in shorter if (each.use, _name(each.lot)) not in known)]


def _keys(run: Run) -> list[Material]:
    values = (each.value for each in key_parameters(run) if each.value not in (None, ""))
    return [Material(lot=plain(value), use=Use.PRODUCED) for value in values]


def _amounts(materials: Iterable[Material]) -> tuple[Amount, ...]:
    actuals = defaultdict(list)
    for each in materials:
        actuals[each.lot, each.material, each.unit].append(each.actual)
    return tuple(Amount(lot, name, total(all), unit) for (lot, name, unit), all in actuals.items())


def _among(amounts: Iterable[Amount], names: Collection[str]) -> tuple[Amount, ...]:
    return tuple(each for each in amounts if _name(each.lot) in names)


def _names(amounts: Iterable[Amount]) -> set[str]:
    return {_name(each.lot) for each in amounts if each.lot}


def _name(lot: str) -> str:
    return fold(plain(lot))
