"""The Celery app that workers run, and its tasks. None of them ever waits."""

import logging
from functools import cache
from typing import Any

from celery import Task
from celery.exceptions import Ignore

from graph.inputs import Begin, Converge
from graph.scope import Phase
from store.format import require_format
from tasks import monitor, names, serving, sweeper
from tasks.apply import Engine
from tasks.calls.runner import Runner
from tasks.dispatch import Dispatcher
from tasks.factory import make_app
from tasks.settings import Settings

log = logging.getLogger(__name__)

settings = Settings.from_environment()
app = make_app(settings)
app.set_default()
app.steps["consumer"].add(serving.Serving)


@cache
def engine() -> Engine:
    return Engine(settings, Dispatcher(app))


@cache
def runner() -> Runner:
    """Made by the first call, so that each process of a prefork pool has its own."""
    return Runner(engine())


@app.task(name=names.STEP, bind=True, shared=False)
def step(self: "Task[Any, Any]", /, *, run: str, visit: str, format: int, **shown: str) -> None:
    """Start a step's actions, and park. Whoever sees the step left marks this task done."""
    try:
        require_format(format)
        job = engine().apply(run, Begin(visit)).run
        visits = (scope.visits.get(visit) for scope in (job.scopes.values() if job else ()))
        if any(found and found.phase is not Phase.ENTERED for found in visits):
            monitor.report_waiting(app, str(self.request.id), str(self.request.hostname))
    except Exception:  # A failed task would fail its chord. The step stays owed instead.
        log.exception("could not start %s; the sweeper will send it again", shown)
    raise Ignore


@app.task(name=names.CONVERGE, shared=False)
def converge(*, run: str, fork: str, format: int, **shown: str) -> None:
    """The body of a simultaneous branch's chord: all legs have finished, so join them."""
    require_format(format)
    engine().apply(run, Converge(fork))


@app.task(name=names.CALL, shared=False)
def call(*, run: str, attempt: str, format: int, **shown: str) -> None:
    """Hand a handler to a process, and park. Whoever sees its attempt end marks this task done."""
    try:
        require_format(format)
        runner().submit(run, attempt)
    except Exception:
        log.exception("could not start %s; the sweeper will send it again", shown)
    raise Ignore


@app.task(name=names.SWEEP, shared=False, send_events=False)
def sweep() -> None:
    sweeper.sweep(engine())
