"""The demo's MES, and its commentary, which comes from the job's journal."""

import itertools
import secrets
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from random import Random

from bridges.mqtt.topics import Topics
from engine.settings import Settings
from graph.chart.recipe import Interaction
from graph.job import notes
from graph.job.lifecycle import FINISHED, Outcome, describe
from graph.job.notes import Note
from stepchord.demo.axle import AxleStation, work_master
from stepchord.demo.equipment import Equipment
from stepchord.mes.client import MesClient
from stepchord.mes.errors import MesError, NoAnswer
from stepchord.terminal import compact, print_response, say
from store.jobs import index, journal
from store.redis.connection import connect
from store.redis.database import Database
from store.redis.transaction import Transaction
from store.stations import publication

STATION = "demo"
_TIMEOUT_SECONDS = 30
_LOOK_SECONDS = 0.05
_BETWEEN_JOBS_SECONDS = 2


def run_jobs(settings: Settings, *, keep: bool) -> None:
    """Run one job, or with `keep` one after another. Raises `MesError` if one does not complete."""
    with (
        connect(settings.redis) as redis,
        MesClient(settings.mqtt, STATION, prefix=settings.jobs_prefix) as mes,
        _equipment(settings),
    ):
        db, master = Database(redis, settings.record_ttl_seconds), work_master()
        mes.configure("workmaster", master)
        if publication.why_halted(db, STATION):  # The broker remembers a demo that was cut short.
            mes.release()
        batch = secrets.token_hex(2)
        for number in itertools.count(1):
            _run_job(mes, db, f"axle-{batch}-{number}", master["ID"])
            if not keep:
                break
            time.sleep(_BETWEEN_JOBS_SECONDS)
        mes.configure("workmaster", {"ID": master["ID"]}, remove=True)


@contextmanager
def _equipment(settings: Settings) -> Iterator[None]:
    topics = Topics(settings.jobs_prefix, settings.equipment_prefix)
    equipment = Equipment(settings.mqtt, topics, STATION, AxleStation(Random()))
    thread = threading.Thread(target=equipment.run, name="equipment", daemon=True)
    thread.start()
    try:
        if not equipment.ready.wait(_TIMEOUT_SECONDS):
            raise NoAnswer("the simulated equipment could not subscribe to its commands")
        yield
    finally:
        equipment.stopping.set()
        thread.join()


def _run_job(mes: MesClient, db: Database, job_id: str, master: str) -> None:
    say()
    say(f"The MES orders job {job_id} at station {STATION}:")
    mes.store_and_start({"JobOrderID": job_id, "WorkMasterID": [{"ID": master}]})
    if listing := index.find(Transaction(db), STATION, job_id):
        _narrate(db, listing.run)
    result = mes.wait_result(job_id, timeout=_LOOK_SECONDS)
    say()
    print_response(result)
    mes.clear(job_id)
    if result.outcome != Outcome.COMPLETED:
        raise MesError(f"job {job_id} did not complete ({result.outcome}): {result.reason}")


def _narrate(db: Database, run_id: str) -> None:
    """Print the journal as it grows, until the job has finished or the timeout is over."""
    deadline, told = time.monotonic() + _TIMEOUT_SECONDS, 0
    while time.monotonic() < deadline:
        entries = journal.read_journal(db, run_id)
        for entry in entries[told:]:
            note = entry.note
            if words := _words(note):
                seconds = (entry.at - entries[0].at) / 1000
                say(f"{seconds:6.2f} s  {notes.step_of(note):<15} {words}")
            if isinstance(note, notes.StateReached) and note.state in FINISHED:
                return
        told = len(entries)
        time.sleep(_LOOK_SECONDS)


def _words(note: Note) -> str:
    match note:
        case notes.StateReached():
            return f"job is {describe(note.state)}"
        case notes.AttemptStarted(interaction=Interaction.PULL_EVENT):
            return f".. waits for {note.type}"
        case notes.AttemptStarted() if note.type:
            return f"-> {note.type} {compact(note.data) if note.data else ''}".rstrip()
        case notes.AttemptEnded():
            return f"<- {compact(note.data) if note.data else note.status}"
        case notes.AttemptFailed():
            return f"!! {note.reason}"
        case notes.LegsJoined():
            return "both legs are done; the chord joins them"
    return ""
