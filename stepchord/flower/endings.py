"""How tasks ended whose last event Flower did not hear."""

import time
from collections.abc import Iterator, Sequence, Set
from typing import Any

from celery import states

from engine.celery.monitor import shown_result
from engine.celery.protocol import Event, stored_results
from graph.job.effects import Ending, Note, StepRecord
from graph.job.scope import Status
from store.jobs import journal
from store.redis.database import Database

_ENDINGS = {Ending.LEFT: "succeeded", Ending.FAILED: "failed", Ending.CANCELLED: "cancelled"}
_RESULTS = {Status.COMPLETED: "succeeded", Status.FAILED: "failed", Status.TIMED_OUT: "failed"}


def endings(db: Database, run_id: str, tasks: Set[str]) -> Iterator[Event]:
    """The journal has times, and lasts longer. Celery's results have the reasons."""
    if not tasks:
        return
    told = _from_journal(journal.read_notes(db, run_id), journal.read_steps(db, run_id), tasks)
    for task, meta in stored_results(db, tasks).items():
        unknown = {"type": "task-unknown", "uuid": task, "timestamp": time.time()}
        yield unknown | told.get(task, {}) | (_from_result(meta) if meta else {})


def _from_journal(
    notes: Sequence[Note], steps: Sequence[StepRecord], tasks: Set[str]
) -> dict[str, Event]:
    records = {(step.step, step.started, step.ended): step for step in steps}
    started: dict[str, int] = {}
    told: dict[str, Event] = {}
    for note in notes:
        details = note.details
        task = details.get("id" if note.kind in ("result", "fault") else "visit", "")
        if task not in tasks or task in told:
            continue
        if note.kind == "started":
            started[task] = note.at
        elif note.kind == "joined":
            told[task] = _ended("succeeded", note)
        elif note.kind == "fault":
            told[task] = _ended("failed", note) | {"exception": details["reason"]}
        elif note.kind == "result":
            kind = _RESULTS.get(details["status"], "cancelled")
            told[task] = _ended(kind, note) | shown_result(details.get("data"))
        elif note.kind == "left":
            told[task] = _ended(_ENDINGS[details["ending"]], note)
            if record := records.get((details["step"], started.get(task, 0), note.at)):
                results = {r.name: {"status": r.status, "data": r.data} for r in record.actions}
                runtime = (record.ended - record.started) / 1000
                told[task] |= shown_result(results) | {"runtime": runtime}
    return told


def _from_result(meta: dict[str, Any]) -> Event:
    result = meta["result"]
    if meta["status"] == states.SUCCESS:
        return {"type": "task-succeeded", **shown_result(result)}
    if meta["status"] == states.FAILURE:
        arguments = ", ".join(map(repr, result["exc_message"]))
        return {"type": "task-failed", "exception": f"{result['exc_type']}({arguments})"}
    return {"type": "task-cancelled", "exception": result["reason"]}


def _ended(kind: str, note: Note) -> Event:
    return {"type": f"task-{kind}", "timestamp": note.at / 1000}
