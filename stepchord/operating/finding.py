"""From the names that people use to stations and runs."""

from engine.orders import look_up
from graph.job.lifecycle import Refusal, ReturnStatus
from graph.names import quote, suggest
from stepchord.operating.history import LONGEST_PAGE, history
from store.monitoring import overview
from store.redis.database import Database
from store.redis.transaction import Transaction
from store.stations.record import station_names


def require_station(db: Database, station: str) -> None:
    if station not in (known := station_names(db.redis)):
        message = f"there is no station {quote(station)}{suggest(station, known)}"
        raise Refusal(ReturnStatus.INVALID_REQUEST, "unknown_station", message)


def find_run(db: Database, station: str, job: str) -> str:
    """The id of the run that a person means by `job`.

    That is the station's job with this job id, or else the run with this run id, or else the latest
    cleared job with this job id.
    """
    require_station(db, station)
    run = look_up(Transaction(db), station, job, run_always_too=True)
    run = run or overview.read_run(db, job)
    if run and run.station == station:
        return run.id
    before = None
    while page := history(db, station, before, LONGEST_PAGE):
        for past in page:
            if past.job_id == job:
                return past.run_id
        before = page[-1].cursor
    message = (
        f"station {quote(station)} has no job {quote(job)}: it was never stored, was cancelled, "
        "or its record has expired"
    )
    raise Refusal(ReturnStatus.UNKNOWN_JOB, "unknown_job", message)
