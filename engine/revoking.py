"""Revoking a task holds its job.

Celery itself is never told. Its workers would drop that task for hours, and Resume could not send
it again.
"""

from engine.apply import Engine
from engine.unit import Applied, Unit
from graph import ids
from graph.job.inputs import Revoke
from graph.job.lifecycle import INTERRUPTED
from graph.job.notes import Act, TaskRevoked
from graph.job.run import Run
from graph.names import quote
from store.jobs.journal import read_journal
from store.jobs.runs import load_run

_BY = "celery control"


def revoke(engine: Engine, task_id: str, by: str) -> Applied:
    return engine.apply(ids.run_of(task_id) or "", Revoke(task_id, by))


def revoke_once(engine: Engine, task_id: str) -> str:
    """Apply Celery's own revoke, and return a sentence for whoever sent it.

    That command is a broadcast. Every worker gets it, and only the first of them may apply it.
    """

    def work(unit: Unit) -> str:
        run = load_run(unit, ids.run_of(task_id) or "")
        if run and (_is_repeat(unit, run) or not unit.advance(run, Revoke(task_id, _BY)).refused):
            return f"job {quote(run.order.job_id)} is held"
        return f"{task_id} is no task of a running job"

    return engine.transact(work)


def _is_repeat(unit: Unit, run: Run) -> bool:
    """Whether a broadcast has interrupted the job, and nobody has acted on the job since."""
    if run.state not in INTERRUPTED:
        return False
    newest_first = reversed(read_journal(unit.db, run.id))
    last_act = next((each.note for each in newest_first if isinstance(each.note, Act)), None)
    return isinstance(last_act, TaskRevoked) and last_act.by == _BY
