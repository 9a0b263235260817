"""The Celery app that workers run, and its tasks.

No task ever waits. A step's task starts the step's actions and then *parks*: it returns without a
result. The process that later sees the step end stores that result.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from celery import Task, bootsteps
from celery.concurrency import solo
from celery.worker.control import control_command
from redis import RedisError

from engine import revoking, sweeper
from engine.apply import Engine
from engine.celery import monitor, names
from engine.celery.factory import make_app
from engine.log_limits import rate_limited_logger
from engine.settings import Settings
from graph.job.inputs import Begin, Converge
from graph.job.visit import Phase
from store.redis.faultpoints import Point, reach
from store.redis.format import require_format
from tasks import serving
from tasks.calls.runner import Runner
from tasks.moves import Move, Moves, stays_owed_on_error

log = rate_limited_logger(__name__)

settings = Settings.from_environment()
app = make_app(settings)
app.set_default()
app.steps["consumer"].add(serving.Serving)


@cache
def engine() -> Engine:
    return Engine(settings, app)


moves = Moves(engine)


class Gathering(bootsteps.StartStopStep):
    """Lets a worker that runs its tasks in its own event loop gather them. See `tasks.moves`."""

    requires = ("celery.worker.consumer.tasks:Tasks",)

    def start(self, consumer: Any) -> None:
        if consumer.hub and isinstance(consumer.pool, solo.TaskPool):
            moves.gather_with(consumer.timer)

    def stop(self, consumer: Any) -> None:
        moves.commit()

    shutdown = stop


app.steps["consumer"].add(Gathering)


@cache
def runner() -> Runner:
    """This process's runner of handlers.

    It is made at first use, so each forked process has one.
    """
    return Runner(engine())


@app.task(name=names.STEP, bind=True, shared=False, send_events=False)
def step(self: "Task[Any, Any]", /, *, run: str, visit: str, format: int, **shown: str) -> None:
    """Start a step's actions, and park."""
    self.request.chord = None  # Or returning would end its leg. `raise Ignore` costs 2 ms.
    with _taken(shown):
        require_format(format)
        started = monitor.started(self.request, "task-waiting")
        moves.add(Move(run, visit, Phase.ENTERED, Begin(visit), started, shown))


@app.task(name=names.CONVERGE, bind=True, shared=False, send_events=False)
def converge(self: "Task[Any, Any]", /, *, run: str, fork: str, format: int, **shown: str) -> None:
    """The body of a simultaneous branch's chord: all legs have finished, so join them."""
    with _taken(shown):
        require_format(format)
        started = monitor.started(self.request, "task-succeeded")
        moves.add(Move(run, fork, Phase.JOINING, Converge(fork), started, shown))


@app.task(name=names.CALL, bind=True, shared=False, send_events=False)
def call(self: "Task[Any, Any]", /, *, run: str, attempt: str, format: int, **shown: str) -> None:
    """Queue a handler to be run in another process, and park."""
    with _taken(shown):
        require_format(format)
        runner().submit(run, attempt, monitor.started(self.request))


@app.task(name=names.SWEEP, shared=False, send_events=False)
def sweep() -> None:
    try:
        sweeper.sweep(engine())
    except RedisError as error:
        log.warning("could not sweep: %s", error)


@control_command(variadic="task_id", signature="[id1 [id2 [... [idN]]]]")
def revoke(state: Any, task_id: str | list[str], **_: Any) -> dict[str, str]:
    """Hold the job of each task. Celery's own revoke would make a worker drop it for hours."""
    task_ids = [task_id] if isinstance(task_id, str) else task_id
    return {"ok": "; ".join(revoking.revoke_once(engine(), each) for each in task_ids)}


@control_command(variadic="task_id", args=[("signal", str)], signature="<signal> [id1 [... [idN]]]")
def terminate(state: Any, signal: str, task_id: str | list[str], **_: Any) -> dict[str, str]:
    """The same as revoke, because a parked step has no process that could be signalled."""
    answer: dict[str, str] = revoke(state, task_id)
    return answer


@contextmanager
def _taken(shown: dict[str, str]) -> Iterator[None]:
    reach(Point.TASK_TAKEN)
    with stays_owed_on_error(shown):
        yield
