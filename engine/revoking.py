"""Revoking a task holds its job. Celery is never told, so Resume finds nothing in its way."""

from engine.apply import Engine
from engine.unit import Applied, Unit
from graph import ids
from graph.job.inputs import Revoke
from graph.names import quote
from store.jobs.runs import load_run

_BY = "celery control"


def revoke(engine: Engine, task_id: str, by: str) -> Applied:
    return engine.apply(ids.run_of(task_id) or "", Revoke(task_id, by))


def revoke_once(engine: Engine, task_id: str) -> str:
    """For a broadcast, which every worker gets. Gives a sentence for whoever sent it."""

    def work(unit: Unit) -> str:
        run = load_run(unit, ids.run_of(task_id) or "")
        if run and run.interruption.endswith(f" was revoked by {_BY}"):
            return f"job {quote(run.order.job_id)} is held"
        applied = unit.advance(run, Revoke(task_id, _BY))
        if run and not applied.refused:
            return f"job {quote(run.order.job_id)} is held"
        return f"{task_id} is no task of a running job"

    return engine.transact(work)
