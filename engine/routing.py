"""Finding the job that a message from the equipment is for, and applying it there, once."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import Any

from engine import orders
from engine.apply import Engine
from engine.unit import Applied, Unit
from graph import ids
from graph.job.inputs import Event, Reply, Signal
from graph.job.lifecycle import Refusal
from graph.names import quote
from graph.rules import variables
from store.jobs import index
from store.jobs.runs import load_run
from store.redis.format import Damaged
from store.redis.transaction import Transaction
from store.stations import notices, run_always
from store.stations.notices import Kind


@dataclass(frozen=True, slots=True)
class Heard:
    """A message from a station's equipment."""

    station: str
    type: str
    data: Any
    error: str = ""
    job_ids: tuple[str, ...] = ()
    """The job it names: each id that its spelling could stand for."""
    fingerprint: str = ""


def notice(engine: Engine, heard: Heard, kind: Kind, reason: str) -> None:
    engine.transact(lambda unit: _notice(unit, heard, kind, reason))


def reply(engine: Engine, heard: Heard, command_ids: tuple[str, ...]) -> None:
    """A reply needs no fingerprint: its command takes only one."""

    def work(unit: Unit) -> None:
        for command_id in command_ids:
            run_id = ids.run_of(command_id)
            run = load_run(unit, run_id) if run_id else None
            if run and run.station == heard.station:
                applied = unit.advance(run, Reply(command_id, heard.data, heard.error))
                _notice_refusal(unit, replace(heard, job_ids=(run.order.job_id,)), applied)
                return
        reason = "its Correlation Data or causationid is that of no command of this station"
        _notice(unit, heard, Kind.UNMATCHED, reason)

    engine.transact(work)


def event(engine: Engine, heard: Heard, *, from_backlog: bool) -> None:
    """`from_backlog`: the broker kept it while we were away, so its age is unknown."""

    def work(unit: Unit) -> None:
        if _is_repeat(unit, heard):
            return
        input = Event(heard.type, heard.data, heard.error)
        if heard.job_ids:
            _apply_to_named_job(unit, heard, input)
        else:
            _offer(unit, heard, input, from_backlog)

    engine.transact(work)


def signal(engine: Engine, heard: Heard) -> None:
    if not isinstance(heard.data, dict):
        notice(engine, heard, Kind.UNREADABLE, "a signal's data must be an object")
    elif heard.job_ids:
        engine.transact(partial(_signal_job, heard))
    elif engine.transact(partial(_signal_station, heard)):
        # A job that starts from here on reads the station's new value. Setting a value twice is
        # harmless, so the signal counts as seen only once every running job has it.
        tx = Transaction(engine.db)
        beside = [each.run for each in run_always.of_station(tx, heard.station) if each.run]
        for run_id in (*beside, *index.running(tx, heard.station)):
            try:
                engine.transact(partial(_signal_run, heard, run_id))
            except Damaged as error:
                notice(engine, heard, Kind.UNMATCHED, f"run {run_id} did not get it: {error}")
        engine.transact(lambda unit: unit.mark_seen(heard.station, heard.fingerprint))


def _offer(unit: Unit, heard: Heard, event: Event, from_backlog: bool) -> None:
    """An event that names no job goes to the best claim, else to a job that runs alone."""
    too_new = index.too_new(unit, heard.station, for_backlog=from_backlog)
    running = set(index.running(unit, heard.station, at_most=len(too_new) + 2)) - too_new
    sole = list(running) if len(running) == 1 else []
    passed, refusal = set(too_new), None
    for run_id in chain(index.waiting(unit, heard.station, heard.type), sole):
        if run_id not in passed:
            input = replace(event, addressed=False, sole_job=run_id in sole)
            try:
                applied = unit.advance(load_run(unit, run_id), input)
            except Damaged:  # It would keep every such event from the jobs behind it.
                passed.add(run_id)
                continue
            if not applied.refused:
                return
            passed.add(run_id)  # It has just withdrawn its claim, or has no room.
            refusal = refusal or applied
    if refusal:
        _notice_refusal(unit, heard, refusal)
    elif too_new:
        reason = "it names no job, and may be older than the one that has just started"
        _notice(unit, heard, Kind.UNMATCHED, reason)
    else:
        _notice(unit, heard, Kind.UNMATCHED, "it names no job, and no action waits for its type")


def _signal_job(heard: Heard, unit: Unit) -> None:
    if not _is_repeat(unit, heard):
        _apply_to_named_job(unit, heard, Signal(heard.data))


def _signal_station(heard: Heard, unit: Unit) -> bool:
    if unit.first_answer(heard.station, heard.fingerprint):
        return False
    station = unit.station(heard.station)
    signals = variables.merged(station.signals, heard.data)
    try:
        variables.require_room(variables.size_of(signals))
    except Refusal as refusal:
        _notice(unit, heard, Kind.UNREADABLE, refusal.message)
        return False
    unit.save_station(replace(station, signals=signals))
    return True


def _signal_run(heard: Heard, run_id: str, unit: Unit) -> None:
    applied = unit.advance(load_run(unit, run_id), Signal(heard.data))
    if applied.run and applied.run.open:
        _notice_refusal(unit, replace(heard, job_ids=(applied.run.order.job_id,)), applied)


def _apply_to_named_job(unit: Unit, heard: Heard, input: Event | Signal) -> None:
    for job_id in heard.job_ids:
        if run := orders.look_up(unit, heard.station, job_id, resident_too=True):
            _notice_refusal(unit, heard, unit.advance(run, input))
            return
    _notice(unit, heard, Kind.UNMATCHED, f"this station has no job {quote(heard.job_ids[0])}")


def _is_repeat(unit: Unit, heard: Heard) -> bool:
    """If it is not, it is one from this unit's commit on."""
    if unit.first_answer(heard.station, heard.fingerprint):
        return True
    unit.mark_seen(heard.station, heard.fingerprint)
    return False


def _notice_refusal(unit: Unit, heard: Heard, applied: Applied) -> None:
    if refused := applied.refused:
        _notice(
            unit, heard, Kind.LATE if refused.kind == "late" else Kind.UNMATCHED, refused.message
        )


def _notice(unit: Unit, heard: Heard, kind: Kind, reason: str) -> None:
    job_id = heard.job_ids[0] if heard.job_ids else ""
    notices.add(unit, heard.station, kind, reason, heard.type, heard.data, job_id)
