"""Turning a job's effects into Celery's tasks and chords.

A simultaneous branch is a chord whose id is the branch's visit. Its header is the group of the
legs' first steps. Such a task parks like any step; the member reports when the leg's last step is
left, in whichever process that happens. Celery's backend counts the reports, and sends `converge`
after the last.
"""

from collections.abc import Sequence
from itertools import groupby
from typing import Any, NamedTuple

from celery import Celery, chord, group, signals
from celery.app.task import Context
from msgspec.json import encode

from engine.celery import commit, names, protocol, tracing
from graph.job.effects import Effect, Fork, Leg, SendCall, SendConverge, SendStep, Task
from graph.job.run import Run
from store.redis.faultpoints import Point, reach
from store.redis.format import FORMAT
from store.redis.transaction import Transaction

_PUBLISH_SIGNALS = (signals.before_task_publish, signals.after_task_publish, signals.task_sent)


class Described(NamedTuple):
    """The task for an effect."""

    name: str
    id: str
    queue: str
    """Its station's queue. One of `task_routes` may choose another."""
    shadow: str
    """The name under which monitors show the task."""
    kwargs: dict[str, Any]
    shown: str
    """The arguments, as monitors show them."""


def send(tx: Transaction, run: Run, effects: Sequence[Effect], **options: Any) -> list[Described]:
    """Queue the tasks and open the chords among these effects, in a commit. Returns the tasks.

    Tasks are queued in the order of their effects. `options` are for the `apply_async` of each task
    that is not sent with its whole chord.
    """
    tasks = {effect: describe(run, effect) for effect in effects if isinstance(effect, Task)}
    unopened = [effect for effect in effects if isinstance(effect, Fork)]
    if not (tasks or unopened):
        return []
    now = tx.now.steady
    with commit.into(tx) as app, tracing.in_trace_of(run):
        for fork, neighbours in groupby(tasks, _fork):
            if fork is None:
                for effect in neighbours:
                    _send_alone(app, run, tasks[effect], now, options)
                continue
            sent = [
                (leg.index, _signature(app, run, tasks[effect], now, retry=False))
                for effect in neighbours
                if (leg := _leg(effect))
            ]
            if fork in unopened and [index for index, _ in sent] == [*range(fork.legs)]:
                header = group([signature for _, signature in sent], app=app)
                chord(header, _body(app, run, fork, now), task_id=fork.id, app=app).apply_async()
                unopened.remove(fork)
                continue
            for index, signature in sent:
                body = _body(app, run, fork, now)
                signature.freeze(group_id=fork.id, group_index=index, chord=body)
                signature.apply_async(**options)
        for fork in unopened:  # Some leg begins later, or with a branch, so it has no whole header.
            app.backend.set_chord_size(fork.id, fork.legs)
    return list(tasks.values())


def report_leg(app: Celery, run: Run, leg: Leg, now: int) -> None:
    """Tell a chord that one of its legs has finished. Call it after the commit that says so.

    A leg that is reported twice counts once.
    """
    body = _body(app, run, leg.fork, now)
    member = Context(id=leg.member, group=leg.fork.id, group_index=leg.index, chord=body)
    backend: Any = app.backend
    reach(Point.BEFORE_CHORD_REPORT)
    with tracing.in_trace_of(run):
        backend.mark_as_done(leg.member, leg.index, request=member, store_result=False)
    reach(Point.AFTER_CHORD_REPORT)


def describe(run: Run, task: Task) -> Described:
    match task:
        case SendStep(visit, step):
            name, task_id, own = names.STEP, visit, {"visit": visit}
        case SendConverge(fork):
            name, task_id, step, own = names.CONVERGE, fork.id, fork.branch, {"fork": fork.id}
        case SendCall(attempt):
            step = f"{task.step}/{task.action}"
            name, task_id, own = names.CALL, attempt, {"attempt": attempt}
    shown = {"station": run.station, "job": run.order.job_id, "step": step}
    return Described(
        name,
        task_id,
        names.station_queue(run.station),
        "/".join(shown.values()),
        {**shown, **own, "run": run.id, "format": FORMAT},
        encode(shown).decode(),
    )


def routed_queue(run: Run, task: Task) -> str:
    """The queue that the routes choose for a task."""
    described = describe(run, task)
    route = commit.app().amqp.router.route({}, described.name, (), described.kwargs)
    return str(route["queue"].name if "queue" in route else route.get("routing_key"))


def _send_alone(app: Any, run: Run, task: Described, now: int, options: dict[str, Any]) -> None:
    """Send a task that is no member of a chord.

    `apply_async` would take a tenth of a reaction. So a step goes straight to the channel, as the
    same message, if there is no route to ask and no receiver of a signal to tell.
    """
    is_watched = app.amqp.routes or any(signal.receivers for signal in _PUBLISH_SIGNALS)
    if task.name != names.STEP or options or is_watched:
        _signature(app, run, task, now, retry=False).apply_async(**options)
        return
    own = _options(run, task, now)
    made = app.amqp.as_task_v2(name=task.name, kwargs=task.kwargs, **own)
    headers = made.headers | own["headers"]
    commit.put(made.body, "", task.queue, headers=headers, properties=made.properties)


def _signature(app: Celery, run: Run, task: Described, now: int, **options: Any) -> Any:
    options |= _options(run, task, now)
    return app.signature(task.name, kwargs=task.kwargs, options=options, immutable=True)


def _options(run: Run, task: Described, now: int) -> dict[str, Any]:
    """`now` is the steady time at which the task is sent."""
    return {
        "task_id": task.id,
        "shadow": task.shadow,
        "argsrepr": "()",
        "kwargsrepr": task.shown,
        "headers": {protocol.SENT: now, **tracing.headers(run)},
        "ignore_result": True,
    }


def _body(app: Celery, run: Run, fork: Fork, now: int) -> Any:
    return _signature(app, run, describe(run, SendConverge(fork)), now)


def _leg(task: Task) -> Leg | None:
    return task.leg if isinstance(task, SendStep) else None


def _fork(task: Task) -> Fork | None:
    return leg.fork if (leg := _leg(task)) else None
