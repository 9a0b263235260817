"""Finding the job that a message from the equipment is for, and applying it there, once."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

from engine import orders
from engine.apply import Engine
from engine.unit import Applied, Unit
from graph import ids
from graph.copying import replace
from graph.job.inputs import Event, Reply
from graph.job.run import Run
from graph.job.senders import Asker
from graph.names import quote
from store import keys
from store.jobs import index
from store.jobs.runs import load_run
from store.redis.format import Damaged
from store.redis.transaction import record_read
from store.stations import notices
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
    command_ids: tuple[str, ...] = ()
    """For a reply, each id by which it may name its command."""
    asker: Asker | None = None
    """For an event, who waits for an answer to it."""


def notice(engine: Engine, received: EquipmentMessage, kind: Kind, reason: str) -> None:
    """Keep a notice about a message that could not be applied."""
    engine.transact(lambda unit: add_notice(unit, received, kind, reason))


def replies(engine: Engine, received: Sequence[EquipmentMessage]) -> int:
    """Apply the first of these replies, and more in the same commit. Returns how many it applied.

    Each goes to the first of its `command_ids` that is this station's. A repeat needs no
    fingerprint, because a command takes only one reply.
    """

    def work(unit: Unit, batch: Sequence[EquipmentMessage]) -> None:
        likely = {ids.run_of(each.command_ids[0]) for each in batch}
        unit.read_ahead([record_read(keys.run(run_id)) for run_id in likely if run_id])
        for each in batch:
            _reply(unit, each)

    return engine.transact_batch(received, work)


def event(engine: Engine, received: EquipmentMessage, *, from_backlog: bool) -> None:
    """Apply an event to the job that it names, or offer it to the station's jobs.

    `from_backlog` says that the broker kept it while the bridge was away, so that its age is
    unknown.
    """

    def work(unit: Unit) -> None:
        if _is_repeat(unit, received):
            return
        input = Event(received.type, received.data, received.error, asker=received.asker)
        if not received.job_ids:
            _offer(unit, received, input, from_backlog)
        elif run := named_job(unit, received):
            notice_refusal(unit, received, unit.advance(run, input))

    engine.transact(work)


def _reply(unit: Unit, received: EquipmentMessage) -> None:
    for command_id in received.command_ids:
        run_id = ids.run_of(command_id)
        run = unit.run(run_id) if run_id else None
        if run and run.station == received.station:
            applied = unit.advance(run, Reply(command_id, received.data, received.error))
            if applied.refused:
                notice_refusal(unit, replace(received, job_ids=(run.order.job_id,)), applied)
            return
    reason = "its Correlation Data or causationid is that of no command of this station"
    add_notice(unit, received, Kind.UNMATCHED, reason)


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
        notice_refusal(unit, received, refusal)
    elif started_too_lately:
        reason = "it names no job, and may be older than the one that has just started"
        add_notice(unit, received, Kind.UNMATCHED, reason)
    else:
        add_notice(
            unit, received, Kind.UNMATCHED, "it names no job, and no action waits for its type"
        )


def named_job(unit: Unit, received: EquipmentMessage) -> Run | None:
    """The run of the job that a message names. If there is none, that leaves a notice."""
    for job_id in received.job_ids:
        if run := orders.look_up(unit, received.station, job_id, run_always_too=True):
            return run
    reason = f"this station has no job {quote(received.job_ids[0])}"
    add_notice(unit, received, Kind.UNMATCHED, reason)
    return None


def _is_repeat(unit: Unit, received: EquipmentMessage) -> bool:
    """Whether the message has been applied before. If not, this unit marks it as applied."""
    if unit.first_answer(received.station, received.fingerprint):
        return True
    unit.mark_seen(received.station, received.fingerprint)
    return False


def notice_refusal(unit: Unit, received: EquipmentMessage, applied: Applied) -> None:
    if refused := applied.refused:
        add_notice(
            unit, received, Kind.LATE if refused.kind == "late" else Kind.UNMATCHED, refused.message
        )


def add_notice(unit: Unit, received: EquipmentMessage, kind: Kind, reason: str) -> None:
    job_id = received.job_ids[0] if received.job_ids else ""
    notices.add(unit, received.station, kind, reason, received.type, received.data, job_id)
