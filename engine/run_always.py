"""Keeping exactly one instance of each run-always Work Master running.

`reconcile` compares what is configured with what runs, and takes the next step. Every change that
could call for such a step saves the station, and sets its `RUN_ALWAYS` deadline, in the same
commit. So when two processes reconcile at once, one of them starts again. And if a process crashes
first, the sweeper reconciles.
"""

import secrets

from engine.unit import Unit
from graph import ids
from graph.copying import replace
from graph.job.inputs import Call
from graph.job.lifecycle import FINISHED, Method
from graph.job.run import Order, Run
from graph.station.acceptance import MasterMode, accept_run_always
from graph.station.station import at_rest
from store.jobs import deadlines
from store.jobs.runs import load_run
from store.stations import run_always
from store.stations.catalog import Catalog
from store.stations.run_always import RunAlwaysEntry

_FIRST_BACK_OFF_MS = 1_000
_LONGEST_BACK_OFF_MS = 60_000
"""The longest pause before a restart. An instance that has run this long did not end early."""
_BY = "the station"


def reconcile(unit: Unit, station: str) -> bool:
    """Take one step for each entry.

    Returns whether an instance changed, so that more may be due.
    """
    unit.station(station)  # Guards what is read next.
    restarts = []
    for before in run_always.of_station(unit, station):
        after = _next(unit, station, before)
        if after != before:
            unit.save_station(unit.station(station))
            if after:
                run_always.save(unit, station, after)
            else:
                run_always.remove(unit, station, before)
        if after and after.restart_at is not None:
            restarts.append(after.restart_at)
    if station not in unit.run_always_due:
        deadlines.place(unit, deadlines.Kind.RUN_ALWAYS, station, min(restarts, default=None))
    return station in unit.run_always_due


def _next(unit: Unit, station: str, entry: RunAlwaysEntry) -> RunAlwaysEntry | None:
    """Stop, start or leave one Work Master's instance.

    Returns its entry, or None to remove that.
    """
    wanted = _wanted(Catalog(unit, station), entry)
    run = load_run(unit, entry.run) if entry.run else None
    if run and not at_rest(run):
        if run.open and run.order != wanted and run.root and not run.root.must_end:
            why = "replaced" if wanted else "removed, or is no longer run-always"
            unit.advance(run, Call(Method.STOP, _BY, f"its Work Master was {why}"))
        return entry
    if wanted and entry.job_id in unit.station(station).stuck_run_always:
        return replace(entry, restart_at=None)
    if run and run.order == wanted:
        if entry.restart_at is None:
            return _backing_off(entry, run, unit.now.steady)
        if entry.restart_at > unit.now.steady:
            return entry
    else:
        entry = replace(entry, restarts=0)
    if run and run.state in FINISHED:
        unit.advance(run, Call(Method.CLEAR, _BY))
    return replace(entry, run=_start(unit, station, wanted), restart_at=None) if wanted else None


def _wanted(catalog: Catalog, entry: RunAlwaysEntry) -> Order | None:
    """The order that an instance should be running, or None if there should be no instance."""
    master = catalog.work_master(entry.work_master)
    if master and master.mode is MasterMode.RUN_ALWAYS:
        return accept_run_always(master, catalog)
    return None


def _backing_off(entry: RunAlwaysEntry, ended: Run, now: int) -> RunAlwaysEntry:
    early = (ended.ended or 0) - (ended.started or 0) < _LONGEST_BACK_OFF_MS
    restarts = entry.restarts if early else 0
    pause = min(_FIRST_BACK_OFF_MS << min(restarts, 16), _LONGEST_BACK_OFF_MS)
    return replace(entry, restarts=restarts + 1, restart_at=now + pause)


def _start(unit: Unit, station: str, order: Order) -> str:
    run = Run(secrets.token_hex(ids.RUN_ID_BYTES), station, order, run_always=True)
    stored = unit.advance(run, Call(Method.STORE_AND_START, _BY)).run
    unit.advance(stored, unit.station(station).admission)
    return run.id
