"""The plant demo's commentary: the few entries of the batches' journals that tell the story."""

import time
from collections.abc import Sequence

from graph.job import notes
from graph.job.attempt import Status
from graph.job.lifecycle import FINISHED, Method, State
from graph.job.material import Material, Use
from graph.job.notes import JournalEntry, Note
from graph.job.run import Run
from stepchord.terminal import say
from store.jobs import index
from store.jobs.journal import read_journal
from store.monitoring.overview import read_run
from store.redis.database import Database

_CALLS = {
    Method.STORE: "is stored",
    Method.STORE_AND_START: "is ordered",
    Method.PAUSE: "is paused",
    Method.RESUME: "is resumed",
    Method.STOP: "is stopped",
    Method.ABORT: "is aborted",
}


class Story:
    def __init__(self, db: Database, stations: Sequence[str]) -> None:
        self._db = db
        self._stations = stations
        self._began = time.time()
        self._told: dict[str, int] = {}
        """For each unfinished run, the number of its last entry that has been told."""
        self._over: set[str] = set()

    def tell(self) -> list[Run]:
        """Print what has happened since the last call, and return the runs that have finished."""
        listed = [job.run for each in self._stations for job in index.listings(self._db, each)]
        news: list[tuple[JournalEntry, Run]] = []
        finished = []
        for run_id in dict.fromkeys([*self._told, *listed]):
            if run_id in self._over or not (run := read_run(self._db, run_id)):
                continue
            if run.notes > (told := self._told.get(run_id, 0)):
                entries = read_journal(self._db, run_id)
                news += ((entry, run) for entry in entries if told < entry.number <= run.notes)
            self._told[run_id] = run.notes
            if run.state in (*FINISHED, State.GONE):
                del self._told[run_id]
                self._over.add(run_id)
                finished += [run] if run.started else []
        self._over.intersection_update(listed)
        for entry, run in sorted(news, key=lambda pair: pair[0].at):
            if words := _words(entry.note, run):
                seconds = entry.at / 1000 - self._began
                say(f"{seconds:6.1f} s  {run.station}  {run.order.job_id:<9} {words}")
        return finished


def _words(note: Note, run: Run) -> str:
    match note:
        case notes.MethodCalled() if note.method in _CALLS:
            return f"{_CALLS[note.method]} by {note.by}"
        case notes.AttemptStarted(step="WaitForPump", data={"resource": [name]}):
            return f"waits for {name}, which the other tank has" if run.agenda.claims else ""
        case notes.AttemptEnded(
            step="WaitForPump", status=Status.COMPLETED, data={"resource": name}
        ):
            return f"has {name}"
        case notes.MaterialRecorded() if note.material.lot:
            return _weighed(note.material)
        case notes.StateReached(state=State.HELD):
            return f"is held: {note.reason}"
        case notes.StateReached(state=state) if state in FINISHED:
            return f"has ended: {run.outcome}" + (f" ({run.reason})" if run.reason else "")
    return ""


def _weighed(what: Material) -> str:
    verb = "has made" if what.use is Use.PRODUCED else "has taken"
    amount = "some" if what.actual is None else f"{what.actual:g} {what.unit} of"
    return f"{verb} {amount} {what.material}, lot {what.lot} (target {what.target:g})"
