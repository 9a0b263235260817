"""Saying which outputs are on when `up` or a role ends, since ending switches nothing off.

An output's parameters are not shown, because no log may have the values of a job.
"""

import threading
from collections import Counter
from collections.abc import Iterator, Sequence

from engine.logbook import fields, where
from engine.settings import Settings
from graph.job.run import Run
from graph.status import outputs_on
from store.jobs import deadlines, outbox
from store.jobs.runs import load_run
from store.monitoring import census
from store.redis.connection import connect
from store.redis.database import Database
from store.redis.format import Damaged, NewerFormat
from store.redis.transaction import Transaction
from store.stations.record import station_names

LOGGER = "outputs"
"""The name under which a role logs these lines."""

_SECONDS = 2
"""How long Redis has to answer, so that one which is silent cannot keep a process from ending."""
_LINES = 50
_STATES = {"on": "is on", "paused": "is paused", "stopping": "has an unanswered stop"}
_BY_HAND = "switch them off at the equipment"
_STOP = "`stepchord job abort JOB --station STATION`"
_CONSEQUENCES = {
    "up": "no time limit or guard acts until Stepchord runs again. To stop them, "
    f"start it again and run {_STOP}, or {_BY_HAND}",
    "equipment": "no stop command is sent until an equipment bridge serves their station. To "
    f"stop them, start one and run {_STOP}, or {_BY_HAND}",
    "worker": "no step starts and no stop handler runs until a worker serves their station. To "
    f"stop them, run {_STOP}",
    "beat": f"no time limit runs out until a beat runs. To stop them, run {_STOP}",
    "mes": "their jobs go on, and take no Stop or Abort over MQTT until an MES bridge serves "
    "their station. To stop them, abort the jobs in the console",
    "publisher": f"their jobs go on, unseen by the MES. To stop them, run {_STOP}",
}


def left_on(settings: Settings, role: str, stations: Sequence[str] = ()) -> list[str]:
    """The lines for a role, or `up`, to say as it ends. There are none if nothing is on."""
    found: list[str] = []
    trouble = [f"Redis did not give every job within {_SECONDS} s"]

    def look() -> None:
        try:
            with connect(settings.redis) as redis:
                for line in _lines(Database(redis, settings.record_ttl_seconds), stations):
                    found.append(line)  # One by one, so that they are there if time runs out.
            trouble.clear()
        except Exception as error:  # Nothing may keep the process from ending in good order.
            trouble[0] = str(error)

    looking = threading.Thread(target=look, daemon=True)
    looking.start()
    looking.join(_SECONDS)
    doubts = [f"cannot tell which outputs are left on: {cause}" for cause in tuple(trouble)]
    lines = sorted(found.copy())
    if len(lines) > _LINES:
        counts = Counter(line.partition(" job=")[0] for line in lines[_LINES:])
        lines[_LINES:] = (f"{station} has {count} more" for station, count in counts.items())
    if lines:
        lines.append(f"ending switches nothing off, so these stay on: {_CONSEQUENCES[role]}")
    return lines + doubts


def _lines(db: Database, stations: Sequence[str]) -> Iterator[str]:
    stations = stations or station_names(db.redis)
    # A job that has been aborted is no longer under way, and its stops may be unanswered.
    run_ids = census.runs_under_way(db, stations) | deadlines.runs_with_tasks(db)
    for station in stations:
        run_ids |= outbox.runs_with_stops(db, station)
    for run_id in run_ids:
        try:
            run = load_run(Transaction(db), run_id)
        except (Damaged, NewerFormat):
            yield f"{fields(run=run_id)} cannot be read, and may have outputs on"
        else:
            yield from _lines_of(run) if run and run.station in stations else ()


def _lines_of(run: Run) -> Iterator[str]:
    for output in outputs_on(run):
        if output.state in _STATES:
            yield f"{where(run)} {fields(output=output.name)} {_STATES[output.state]}"
