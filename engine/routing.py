"""Finding the job that a message from the equipment is for, and applying it there, once."""

from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any

from engine import orders
from engine.apply import Engine
from engine.unit import Applied, Unit
from graph import ids
from graph.copying import replace
from graph.job.inputs import Event, Reply, Signal
from graph.job.lifecycle import Refusal
from graph.job.values import merged, require_room, size_of
from graph.names import quote
from store.jobs import index
from store.jobs.runs import load_run
from store.redis.format import Damaged
from store.redis.transaction import Transaction
from store.stations import notices, run_always
from store.stations.notices import Kind


@dataclass(frozen=True, slots=True)
class EquipmentMessage:
    """A message from a station's equipment."""

    station: str
    type: str
    data: Any
    error: str = ""
    job_ids: tuple[str, ...] = ()
    """The job that it names. There are two ids if the text could be percent-encoded or not."""
    fingerprint: str = ""
    """What a repeat of this message has in common with it."""


def notice(engine: Engine, received: EquipmentMessage, kind: Kind, reason: str) -> None:
    """Keep a notice about a message that could not be applied."""
    engine.transact(lambda unit: _notice(unit, received, kind, reason))


def reply(engine: Engine, received: EquipmentMessage, command_ids: tuple[str, ...]) -> None:
    """Apply a reply to the first of `command_ids` that belongs to a job of this station.

    A repeat needs no fingerprint, because a command takes only one reply.
    """

    def work(unit: Unit) -> None:
        for command_id in command_ids:
            run_id = ids.run_of(command_id)
            run = load_run(unit, run_id) if run_id else None
            if run and run.station == received.station:
                applied = unit.advance(run, Reply(command_id, received.data, received.error))
                _notice_refusal(unit, replace(received, job_ids=(run.order.job_id,)), applied)
                return
        reason = "its Correlation Data or causationid is that of no command of this station"
        _notice(unit, received, Kind.UNMATCHED, reason)

    engine.transact(work)


def event(engine: Engine, received: EquipmentMessage, *, from_backlog: bool) -> None:
    """Apply an event to the job that it names, or offer it to the station's jobs.

    `from_backlog` says that the broker kept it while the bridge was away, so that its age is
    unknown.
    """

    def work(unit: Unit) -> None:
        if _is_repeat(unit, received):
            return
        input = Event(received.type, received.data, received.error)
        if received.job_ids:
            _apply_to_named_job(unit, received, input)
        else:
            _offer(unit, received, input, from_backlog)

    engine.transact(work)


def signal(engine: Engine, received: EquipmentMessage) -> None:
    """Apply a signal to the job that it names, or else to the station and all its running jobs."""
    if not isinstance(received.data, dict):
        notice(engine, received, Kind.UNREADABLE, "a signal's data must be an object")
    elif received.job_ids:
        engine.transact(partial(_signal_job, received))
    elif engine.transact(partial(_signal_station, received)):
        # A job that starts from here on reads the station's new value. Setting a value twice is
        # harmless, so the signal counts as seen only once every running job has it.
        tx = Transaction(engine.db)
        beside = [each.run for each in run_always.of_station(tx, received.station) if each.run]
        for run_id in (*beside, *index.running(tx, received.station)):
            try:
                engine.transact(partial(_signal_run, received, run_id))
            except Damaged as error:
                notice(engine, received, Kind.UNMATCHED, f"run {run_id} did not get it: {error}")
        engine.transact(lambda unit: unit.mark_seen(received.station, received.fingerprint))


def _offer(unit: Unit, received: EquipmentMessage, event: Event, from_backlog: bool) -> None:
    """Give an event that names no job to the best claim, or else to a job that runs alone."""
    started_too_lately = index.started_too_lately(unit, received.station, for_backlog=from_backlog)
    running = (
        set(index.running(unit, received.station, at_most=len(started_too_lately) + 2))
        - started_too_lately
    )
    sole = list(running) if len(running) == 1 else []
    passed, refusal = set(started_too_lately), None
    for run_id in chain(index.waiting(unit, received.station, received.type), sole):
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
        _notice_refusal(unit, received, refusal)
    elif started_too_lately:
        reason = "it names no job, and may be older than the one that has just started"
        _notice(unit, received, Kind.UNMATCHED, reason)
    else:
        _notice(unit, received, Kind.UNMATCHED, "it names no job, and no action waits for its type")


def _signal_job(received: EquipmentMessage, unit: Unit) -> None:
    if not _is_repeat(unit, received):
        _apply_to_named_job(unit, received, Signal(received.data))


def _signal_station(received: EquipmentMessage, unit: Unit) -> bool:
    if unit.first_answer(received.station, received.fingerprint):
        return False
    station = unit.station(received.station)
    signals = merged(station.signals, received.data)
    try:
        require_room(size_of(signals))
    except Refusal as refusal:
        _notice(unit, received, Kind.UNREADABLE, refusal.message)
        return False
    unit.save_station(replace(station, signals=signals))
    return True


def _signal_run(received: EquipmentMessage, run_id: str, unit: Unit) -> None:
    applied = unit.advance(load_run(unit, run_id), Signal(received.data))
    if applied.run and applied.run.open:
        _notice_refusal(unit, replace(received, job_ids=(applied.run.order.job_id,)), applied)


def _apply_to_named_job(unit: Unit, received: EquipmentMessage, input: Event | Signal) -> None:
    for job_id in received.job_ids:
        if run := orders.look_up(unit, received.station, job_id, run_always_too=True):
            _notice_refusal(unit, received, unit.advance(run, input))
            return
    _notice(unit, received, Kind.UNMATCHED, f"this station has no job {quote(received.job_ids[0])}")


def _is_repeat(unit: Unit, received: EquipmentMessage) -> bool:
    """Whether the message has been applied before. If not, this unit marks it as applied."""
    if unit.first_answer(received.station, received.fingerprint):
        return True
    unit.mark_seen(received.station, received.fingerprint)
    return False


def _notice_refusal(unit: Unit, received: EquipmentMessage, applied: Applied) -> None:
    if refused := applied.refused:
        _notice(
            unit, received, Kind.LATE if refused.kind == "late" else Kind.UNMATCHED, refused.message
        )


def _notice(unit: Unit, received: EquipmentMessage, kind: Kind, reason: str) -> None:
    job_id = received.job_ids[0] if received.job_ids else ""
    notices.add(unit, received.station, kind, reason, received.type, received.data, job_id)
