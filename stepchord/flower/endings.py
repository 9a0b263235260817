"""Finding out how a task ended, when Flower missed its last event."""

import time
from collections.abc import Iterator, Sequence, Set
from typing import Any

from celery import states

from engine.celery.monitor import shown_result
from engine.celery.protocol import Event, stored_results
from graph.job import notes
from graph.job.attempt import Status
from graph.job.effects import StepRecord
from graph.job.notes import JournalEntry, Note
from graph.job.visit import Ending
from store.jobs import journal
from store.redis.database import Database

_ENDINGS = {Ending.LEFT: "succeeded", Ending.FAILED: "failed", Ending.CANCELLED: "cancelled"}
_RESULTS = {Status.COMPLETED: "succeeded", Status.FAILED: "failed", Status.TIMED_OUT: "failed"}


def endings(db: Database, run_id: str, tasks: Set[str]) -> Iterator[Event]:
    """Yield the event that ended each of these tasks.

    It is pieced together from the journal, which has the times and lasts longer, and from Celery's
    results, which have the reasons.
    """
    if not tasks:
        return
    told = _from_journal(journal.read_journal(db, run_id), journal.read_steps(db, run_id), tasks)
    for task, meta in stored_results(db, tasks).items():
        unknown = {"type": "task-unknown", "uuid": task, "timestamp": time.time()}
        yield unknown | told.get(task, {}) | (_from_result(meta) if meta else {})


def _from_journal(
    entries: Sequence[JournalEntry], steps: Sequence[StepRecord], tasks: Set[str]
) -> dict[str, Event]:
    """The event that ended each of these tasks, as far as the journal still tells of it."""
    records = {(step.step, step.started, step.ended): step for step in steps}
    started: dict[str, int] = {}
    told: dict[str, Event] = {}
    for entry in entries:
        note, task = entry.note, _task_of(entry.note)
        if task not in tasks or task in told:
            continue
        match note:
            case notes.StepStarted():
                started[task] = entry.at
            case notes.LegsJoined():
                told[task] = _ended("succeeded", entry)
            case notes.AttemptFailed():
                told[task] = _ended("failed", entry) | {"exception": note.reason}
            case notes.AttemptEnded():
                kind = _RESULTS.get(note.status, "cancelled")
                told[task] = _ended(kind, entry) | shown_result(note.data)
            case notes.PlaceLeft():
                told[task] = _ended(_ENDINGS[note.ending], entry)
                if record := records.get((note.step, started.get(task, 0), entry.at)):
                    results = {r.name: {"status": r.status, "data": r.data} for r in record.actions}
                    runtime = (record.ended - record.started) / 1000
                    told[task] |= shown_result(results) | {"runtime": runtime}
    return told


def _task_of(note: Note) -> str:
    """A step's or a join's task has the id of its visit, and a handler's that of its attempt."""
    if isinstance(note, notes.StepStarted | notes.LegsJoined | notes.PlaceLeft):
        return note.visit
    return note.attempt if isinstance(note, notes.AttemptNote) else ""


def _from_result(meta: dict[str, Any]) -> Event:
    result = meta["result"]
    if meta["status"] == states.SUCCESS:
        return {"type": "task-succeeded", **shown_result(result)}
    if meta["status"] == states.FAILURE:
        arguments = ", ".join(map(repr, result["exc_message"]))
        return {"type": "task-failed", "exception": f"{result['exc_type']}({arguments})"}
    # Release 0.1 stored a state of its own, with the reason under that name.
    reason = result["exc_message"][0] if meta["status"] == states.REVOKED else result["reason"]
    return {"type": "task-cancelled", "exception": reason}


def _ended(kind: str, entry: JournalEntry) -> Event:
    return {"type": f"task-{kind}", "timestamp": entry.at / 1000}
