"""Questions about many runs or handlers, each answered in one round trip."""

from collections.abc import Collection, Sequence

from store import keys
from store.redis.database import Database
from store.redis.format import load
from store.stations.run_always import RunAlwaysEntry


def runs_under_way(db: Database, stations: Sequence[str]) -> set[str]:
    """The ids of the running and interrupted runs, and of each run-always Work Master's latest."""
    pipeline = db.redis.pipeline(transaction=False)
    for station in stations:
        pipeline.smembers(keys.running(station))
        pipeline.hvals(keys.run_always(station))
    answers = pipeline.execute()
    jobs = {run.decode() for runs in answers[::2] for run in runs}
    instances = {load(each, RunAlwaysEntry).run for stored in answers[1::2] for each in stored}
    return jobs | instances - {""}


def versions(db: Database, runs: Collection[str]) -> dict[str, int]:
    """The version of each run's record, which is 0 if there is no such run."""
    pipeline = db.redis.pipeline(transaction=False)
    for run in runs:
        pipeline.hget(keys.run(run), "version")
    return {run: int(found or 0) for run, found in zip(runs, pipeline.execute(), strict=True)}


def calls_running(db: Database, attempts: Collection[str]) -> list[str]:
    """Those of these attempts whose handler a worker is running now."""
    found = db.redis.mget([keys.calling(attempt) for attempt in attempts]) if attempts else []
    return [attempt for attempt, claim in zip(attempts, found, strict=True) if claim is not None]
