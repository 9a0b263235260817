"""Starting the next job at a station that is free."""

from engine.unit import Unit
from store.jobs import deadlines, index
from store.jobs.runs import load_run
from store.redis.format import Damaged
from store.stations import notices


def start_next(unit: Unit, name: str, *, after_an_end: bool) -> bool:
    """Start the station's next job, if it is free. Returns whether to call this again.

    Pass `after_an_end` if another job has just ended there, so that the new one does not take that
    job's last events.
    """
    station = unit.station(name)
    if run_id := station.may_start_a_job and index.next_to_start(unit, name):
        try:
            if (run := load_run(unit, run_id)) is None:
                raise Damaged("its record is missing from Redis")
        except Damaged as error:
            drop_unstartable(name, run_id, error, unit)
            return True
        if unit.advance(run, station.admission).refused:
            return False  # It has just changed. The station's deadline stays, for the sweeper.
        if after_an_end:
            index.await_start_marker(unit, run)
        if unit.station(name).may_start_a_job:
            return True
    deadlines.place(unit, deadlines.Kind.STATION, name, None)
    return False


def drop_unstartable(name: str, run_id: str, cause: Exception, unit: Unit) -> None:
    """Take a job out of the queue that can be neither started nor aborted, so that others can."""
    index.remove_from_queue(unit, name, run_id)
    reason = f"the job of run {run_id} will not start: {cause}"
    notices.add(unit, name, notices.Kind.UNREADABLE, reason)
