"""The sweep: acting on each deadline that has come. What is not due costs nothing."""

from functools import partial

from redis import RedisError

from engine import logbook
from engine.apply import Engine
from engine.celery import dispatch, names
from engine.celery.protocol import oldest_queued
from engine.log_limits import rate_limited_logger
from engine.unit import Unit
from graph.job.effects import SendCall, SendConverge, Task
from graph.job.inputs import Tick
from graph.job.run import Run
from graph.rules.agenda import owed
from store import keys
from store.jobs import deadlines
from store.jobs.deadlines import OWED_MS, Deadline, Kind
from store.jobs.runs import load_run
from store.monitoring import readiness
from store.redis import lease
from store.redis.format import NewerFormat
from store.redis.transaction import Transaction

log = rate_limited_logger(__name__)

_BATCH = 100
_BATCHES_PER_SWEEP = 10
_BACKLOG_MS = OWED_MS * 2 // 3
_DOUBT_MS = 200
"""How often a job is ticked while it waits for its station's doubt to end."""


def sweep(engine: Engine) -> None:
    _meet_all(engine)
    readiness.record_sweep(engine.db, engine.settings.sweep_seconds)


def _meet_all(engine: Engine) -> None:
    for _ in range(_BATCHES_PER_SWEEP):
        try:
            due = deadlines.due(Transaction(engine.db), _BATCH)
        except ValueError:
            engine.transact(_put_off_unreadable)
            continue
        for deadline in due:
            try:
                _meet(engine, deadline)
            except RedisError:
                raise
            except Exception as error:  # One faulty job must not stand in the way of the others.
                text = "could not act on %s of %r, and will try again: %s"
                log.error(text, *deadline, error, exc_info=not isinstance(error, NewerFormat))
                engine.transact(partial(deadlines.owe, **deadline._asdict()))
        if len(due) < _BATCH:
            return


def _put_off_unreadable(unit: Unit) -> None:
    """Postpone such deadlines. They are not deleted, as a newer release's sweeper may know them."""
    for member in deadlines.put_off_unreadable(unit, _BATCH):
        log.error("the deadline %r cannot be read; it will be tried again", member)


def _meet(engine: Engine, deadline: Deadline) -> None:
    if deadline.kind is Kind.STATION:
        engine.start_jobs(deadline.subject)
    elif deadline.kind is Kind.RUN_ALWAYS:
        engine.reconcile_run_always(deadline.subject)
    elif lost := engine.transact(partial(_look_into, deadline)):
        run, tasks = lost
        for task, text in tasks:
            step = task.fork.branch if isinstance(task, SendConverge) else task.step
            logbook.warn(run, text, step)


def _look_into(deadline: Deadline, unit: Unit) -> tuple[Run, list[tuple[Task, str]]] | None:
    """Act on one deadline of a run. For owed tasks, it returns the run and what to say of them."""
    run = load_run(unit, deadline.subject)
    if run and deadline.kind is Kind.TIMER:
        after = unit.advance(run, Tick()).run or run
        timer = unit.now.steady + _DOUBT_MS if after.agenda.in_doubt else after.agenda.timer
        deadlines.place(unit, *deadline, timer)
    elif run and deadline.kind is Kind.TIMEOUT and run.agenda.timeout is not None:
        if run.agenda.timeout <= unit.now.steady:
            deadlines.hand_to_bridge(unit, run, run.agenda.timeout)
        else:
            deadlines.place(unit, *deadline, run.agenda.timeout)
    elif run and deadline.kind is Kind.TASKS and run.agenda.owed is not None:
        deadlines.owe(unit, *deadline)
        return run, _send_again(unit, run)
    else:
        deadlines.place(unit, *deadline, None)
    return None


def _send_again(unit: Unit, run: Run) -> list[tuple[Task, str]]:
    """Send the tasks that were sent long ago and have not run. Returns what to say of each.

    If the oldest task in a queue has waited long too, there is a backlog or no worker. Sending more
    would then only pile up copies. A step or a join goes to its station's queue, whatever
    `task_routes` says, so that a queue that nobody reads cannot stop a chart. A handler keeps its
    route, as it may work on only one machine. Its timeout limits the wait.
    """
    own = names.station_queue(run.station)
    routed = {task: dispatch.routed_queue(run, task) for task in _overdue(unit, run)}
    queues = list({own, *routed.values()})
    heads = zip(queues, oldest_queued(unit.db, *queues), strict=True)
    stuck = {q for q, head in heads if head is not None and unit.now.steady - head >= _BACKLOG_MS}
    lost, said = [], []
    for task, queue in routed.items():
        waits = f"its task was routed to the queue {queue!r}, where no worker has taken it"
        stays = queue == own or isinstance(task, SendCall)
        if not stays and own not in stuck:
            dispatch.send(unit, run, [task], queue=own)
            said.append((task, f"{waits}; it has been sent to its station's queue"))
        elif stays and queue not in stuck:
            lost.append(task)
            said.append((task, "its task was lost, and has been sent again"))
        elif queue != own:
            said.append((task, waits))
    unit.send(run, lost)
    return said


def _overdue(unit: Unit, run: Run) -> list[Task]:
    now = unit.now
    return [
        task
        for sent, task in owed(run, now)
        if now.steady - sent >= OWED_MS
        and not (isinstance(task, SendCall) and lease.is_taken(unit, keys.calling(task.attempt)))
    ]
