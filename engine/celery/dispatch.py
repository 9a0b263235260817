"""Turning a job's effects into Celery's tasks and chords.

A simultaneous branch is a chord whose id is the branch's visit. The first step of each leg is
sent as a member of its header. That task parks like any step; the member reports when the leg's
last step is left, in whichever process that happens. Celery's backend counts the reports, and
sends `converge` after the last.
"""

from collections.abc import Sequence
from typing import Any

from celery import Celery
from celery.app.task import Context
from msgspec.json import encode

from engine.celery import names, protocol
from engine.celery.protocol import Membership, Signature
from graph.job.effects import Effect, Fork, Leg, SendCall, SendConverge, SendStep
from graph.job.run import Run
from store.redis.faultpoints import Point, reach
from store.redis.format import FORMAT
from store.redis.transaction import Transaction


def send(tx: Transaction, run: Run, effects: Sequence[Effect]) -> list[Signature]:
    """Queue the tasks and open the chords among these effects, in a commit. Returns the tasks."""
    sent = []
    for effect in effects:
        if isinstance(effect, Fork):
            protocol.open_chord(tx, effect.id, effect.legs)
        elif isinstance(effect, SendStep | SendConverge | SendCall):
            now = tx.now.steady
            sent.append(task := signature(run, effect, now))
            leg = effect.leg if isinstance(effect, SendStep) else None
            protocol.queue_task(tx, task, _membership(run, leg, now) if leg else None)
    return sent


def report_leg(app: Celery, run: Run, leg: Leg, now: int) -> None:
    """Tell a chord that one of its legs has finished. Call it after the commit that says so.

    A leg that is reported twice counts once.
    """
    body = app.signature(_membership(run, leg, now).body.as_dict())
    member = Context(id=leg.member, group=leg.fork.id, group_index=leg.index, chord=body)
    backend: Any = app.backend
    reach(Point.BEFORE_CHORD_REPORT)
    backend.mark_as_done(leg.member, leg.index, request=member, store_result=False)
    reach(Point.AFTER_CHORD_REPORT)


def signature(run: Run, task: SendStep | SendConverge | SendCall, now: int) -> Signature:
    """The Celery task for an effect. `now` is the steady time at which it is sent."""
    match task:
        case SendStep(visit, step):
            name, task_id, own = names.STEP, visit, {"visit": visit}
        case SendConverge(fork):
            name, task_id, step, own = names.CONVERGE, fork.id, fork.branch, {"fork": fork.id}
        case SendCall(attempt):
            step = f"{task.step}/{task.action}"
            name, task_id, own = names.CALL, attempt, {"attempt": attempt}
    shown = {"station": run.station, "job": run.order.job_id, "step": step}
    return Signature(
        name,
        task_id,
        names.station_queue(run.station),
        "/".join(shown.values()),
        {**shown, **own, "run": run.id, "format": FORMAT},
        encode(shown).decode(),
        now,
    )


def _membership(run: Run, leg: Leg, now: int) -> Membership:
    return Membership(leg.index, signature(run, SendConverge(leg.fork), now))
