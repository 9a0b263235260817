"""Discarding a job whose record is damaged, which can be neither stopped, aborted nor cleared.

Only its record said which outputs it had switched on. So if it may have left any on, its station
halts until somebody has looked.
"""

from engine.apply import Engine
from engine.unit import Unit
from graph.copying import replace
from graph.job.lifecycle import ALLOWED, FINISHED, UNDER_WAY, Refusal, ReturnStatus, wrong_state
from graph.names import quote
from stepchord.operating.acts import confirmed
from stepchord.operating.arguments import name_in
from stepchord.operating.finding import require_station
from store.jobs import index, removal
from store.jobs.index import Listing
from store.monitoring.damage import named_runs
from store.redis.format import Damaged
from store.stations import notices, run_always

_CHECK = (
    "None of its outputs has been switched off. Check what is on or open at the equipment, and "
    "switch off by hand what no other job shows as on. The MES gets no result for it"
)


def discard(engine: Engine, station: str, job: str, by: str) -> str:
    """Remove the damaged job that has this job id or run id, or raise `Refusal`.

    Returns why the station has halted for it, or empty text if the job was not using the equipment.
    """
    who = name_in("the operator's name", by)
    require_station(engine.db, name_in("the station's name", station))

    def work(unit: Unit) -> str:
        unit.station(station)  # Guards what is read next.
        run_id, job_id = _find(unit, station, job)
        told = f"job {quote(job_id)} was discarded by {who}, as {_damage(unit, run_id, job_id)}"
        if (listing := index.find(unit, station, job_id)) and listing.run == run_id:
            was_at_work = _unlist(unit, station, listing)
        else:
            was_at_work = True
            _forget_instance(unit, station, job_id)
        removal.remove_run(unit, station, run_id)
        notices.add(unit, station, notices.Kind.WARNING, told, job_id=job_id, by=who)
        owned = unit.arbiter.discard(station, run_id, told)
        if not (was_at_work or owned):
            return ""
        unit.save_station(unit.station(station).halted_again(reason := f"{told}. {_CHECK}"))
        return reason

    engine.look_back()
    halted = engine.transact(work)
    confirmed(engine, station)  # If a failover undoes it, the job is only shown as damaged again.
    return halted


def _find(unit: Unit, station: str, job: str) -> tuple[str, str]:
    names = named_runs(unit.db, station)
    run_id = next((run for run, job_id in names.items() if job_id == job), job)
    if run_id not in names:
        message = f"station {quote(station)} has no job {quote(job)}"
        raise Refusal(ReturnStatus.UNKNOWN_JOB, "unknown_job", message)
    return run_id, names[run_id]


def _damage(unit: Unit, run_id: str, job_id: str) -> str:
    try:
        if unit.run(run_id) is None:
            return "its record was missing from Redis"
    except Damaged:
        return "its record in Redis was damaged"
    raise wrong_state(f"job {quote(job_id)} is not damaged; abort, cancel or clear it instead")


def _unlist(unit: Unit, station: str, listing: Listing) -> bool:
    """Give back what a job has of its station, and return whether it was using the equipment."""
    finished, record = listing.state in FINISHED, unit.station(station)
    stopping = finished and removal.awaits_stops(unit, station, listing.run)
    at_work = listing.state in UNDER_WAY or stopping
    others = set(index.running(unit, station)) - {listing.run}
    unit.save_station(
        replace(
            record,
            jobs_open=record.jobs_open - (not finished),
            jobs_allowed=record.jobs_allowed - (listing.state in ALLOWED),
            places_taken=max(record.places_taken - at_work, len(others)),
        )
    )
    removal.remove_listing(unit, station, listing)
    return at_work


def _forget_instance(unit: Unit, station: str, job_id: str) -> None:
    """The next instance of a run-always Work Master starts when the station is released."""
    if entry := run_always.find(unit, station, job_id):
        run_always.save(unit, station, replace(entry, run="", restart_at=None))
    record = unit.station(station)
    stuck = tuple(dict.fromkeys((*record.stuck_run_always, job_id)))
    unit.save_station(replace(record, stuck_run_always=stuck))
