"""From the names that people use to stations and runs."""

from engine.orders import look_up
from graph.job.lifecycle import Refusal, ReturnStatus
from graph.names import quote, suggest
from stepchord.operating.searching import runs_in_redis, unarchived_since
from stepchord.operating.sources import Source, Sources
from store.jobs import finished
from store.redis.database import Database
from store.redis.transaction import Transaction
from store.stations.record import station_names


def require_station(source: Source, station: str) -> None:
    sources = Sources.of(source)
    known: list[str] = sources.from_redis([], lambda db: station_names(db.redis))
    if station not in known and not sources.from_archive(False, lambda a: a.has_station(station)):
        message = f"there is no station {quote(station)}{suggest(station, known)}"
        raise Refusal(ReturnStatus.INVALID_REQUEST, "unknown_station", message)


def find_run(source: Source, station: str, job: str) -> str:
    """The id of the run that a person means by `job`.

    That is the station's job with this job id, or else the run with this run id, or else the latest
    past job with this job id.
    """
    sources = Sources.of(source)
    require_station(sources, station)
    if run_id := sources.from_redis(None, lambda db: _present(db, station, job)):
        return run_id
    if job.isalnum() and (found := sources.run(job)) and found.run.station == station:
        return job
    if run_id := _latest_past(sources, station, job):
        return run_id
    message = (
        f"station {quote(station)} has no job {quote(job)}: it was never stored, was cancelled, "
        "or its record has expired"
    )
    raise Refusal(ReturnStatus.UNKNOWN_JOB, "unknown_job", message)


def _present(db: Database, station: str, job_id: str) -> str | None:
    run = look_up(Transaction(db), station, job_id, run_always_too=True)
    return run.id if run else None


def _latest_past(sources: Sources, station: str, job_id: str) -> str | None:
    """Redis has no index of past jobs' ids, so its older jobs are read only as a last resort."""

    def cleared(since: int) -> str | None:
        return sources.from_redis(None, lambda db: _cleared(db, station, job_id, since))

    if run_id := cleared(since := unarchived_since(sources)):
        return run_id
    for run in sorted(sources.expired.values(), key=finished.Position.of, reverse=True):
        if run.ended and (run.station, run.order.job_id) == (station, job_id):
            return run.id
    run_id = sources.from_archive(None, lambda archive: archive.last_with_id(station, job_id))
    return run_id or (cleared(0) if since else None)


def _cleared(db: Database, station: str, job_id: str, since: int) -> str | None:
    run_ids = [each.run_id for each in finished.positions(db, [station], since, finished.END)]
    return next((run.id for run in runs_in_redis(db, run_ids) if run.order.job_id == job_id), None)
