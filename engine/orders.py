"""The methods that an MES or an operator calls on a job.

`call` and `submit` are work for `Engine.transact`, and have written nothing if they raise Refusal.
"""

import secrets
from typing import Any

from engine.unit import Unit
from graph import ids
from graph.copying import replace
from graph.job.inputs import Call
from graph.job.lifecycle import FINISHED, Method, Refusal, ReturnStatus, describe
from graph.job.run import Run
from graph.names import quote
from graph.rules.operator_verbs import require_state
from graph.station.acceptance import RUN_ALWAYS_PREFIX, JobOrder, accept
from store.jobs import charts, index
from store.jobs.runs import load_run, save_order
from store.redis.transaction import Transaction
from store.stations import run_always
from store.stations.catalog import Catalog

WITH_AN_ORDER = (Method.STORE, Method.STORE_AND_START, Method.UPDATE)


def look_up(tx: Transaction, station: str, job_id: str, *, run_always_too: bool) -> Run | None:
    """The run of the job with this id, or None.

    Operators and equipment can name the instance of a run-always Work Master, and pass
    `run_always_too`. The MES cannot.
    """
    if run_always_too and job_id.startswith(RUN_ALWAYS_PREFIX):
        entry = run_always.find(tx, station, job_id)
        return load_run(tx, entry.run) if entry and entry.run else None
    listing = index.find(tx, station, job_id)
    return load_run(tx, listing.run) if listing else None


def find(tx: Transaction, station: str, job_id: str, *, run_always_too: bool = False) -> Run:
    """Like `look_up`, but raises Refusal if there is no such job."""
    if run := look_up(tx, station, job_id, run_always_too=run_always_too):
        return run
    message = (
        f"station {quote(station)} has no job {quote(job_id)}: it was never stored, or has been "
        "cleared or cancelled; the state index lists the jobs"
    )
    raise Refusal(ReturnStatus.UNKNOWN_JOB, "unknown_job", message)


def call(
    unit: Unit, station: str, job_id: str, request: Call, *, run_always_too: bool = False
) -> None:
    """Call a method that names a job by its id, which is any but those `WITH_AN_ORDER`."""
    _advance(unit, find(unit, station, job_id, run_always_too=run_always_too), request)


def submit(
    unit: Unit, station: str, order: JobOrder, sent: dict[str, Any], request: Call
) -> list[str]:
    """Call a method `WITH_AN_ORDER`, and return the warnings about its parameters.

    `sent` is the job order as the MES will see it again.
    """
    warnings: list[str] = []
    record, catalog = unit.station(station), Catalog(unit, station)
    if request.method is Method.UPDATE:
        run = find(unit, station, order.job_id)
        require_state(run, request.method)
        order = replace(order, trace=order.trace or run.order.trace)
        accepted = accept(order, record, catalog, new=False, warnings=warnings)
        request = replace(request, order=accepted)
    else:
        _require_unused(unit, station, order.job_id)
        accepted = accept(order, record, catalog, warnings=warnings)
        run = Run(secrets.token_hex(ids.RUN_ID_BYTES), station, accepted, record.jobs_stored + 1)
    _advance(unit, run, request)
    save_order(unit, run.id, sent)
    if not accepted.work_master:  # Its chart is that of no stored Work Master.
        charts.put(unit, accepted.master.chart, run.id)
    return warnings


def _require_unused(unit: Unit, station: str, job_id: str) -> None:
    if other := index.find(unit, station, job_id):
        remedy = "Clear that job" if other.state in FINISHED else "wait until that job is gone"
        message = (
            f"JobOrderID {quote(job_id)} is in use by a job that is {describe(other.state)}: "
            f"choose another id, or {remedy}"
        )
        raise Refusal(ReturnStatus.NOT_ACCEPTED, "id_in_use", message)


def _advance(unit: Unit, run: Run, request: Call) -> None:
    if refused := unit.advance(run, request).refused:
        raise Refusal(refused.status, refused.kind, refused.message)
