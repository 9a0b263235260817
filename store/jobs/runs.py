"""Loading a run, and saving it together with all that its change implies."""

from collections.abc import Sequence
from typing import Any

from graph.job.effects import Command, Effect, Notice, StopFailed, Unclaimed, Withdraw
from graph.job.lifecycle import Outcome
from graph.job.run import Run
from graph.job.visit import Phase
from store import keys
from store.archive import feed
from store.jobs import charts, deadlines, history, index, journal, outbox, series
from store.monitoring import counters
from store.redis.database import Database
from store.redis.format import dump, load
from store.redis.transaction import Transaction
from store.stations import changes, notices
from store.stations.notices import Kind


def load_run(tx: Transaction, run_id: str) -> Run | None:
    record = tx.read_record(keys.run(run_id))
    return load(record, Run, tx.db.chart) if record else None


def save_run(tx: Transaction, before: Run, after: Run, effects: Sequence[Effect]) -> None:
    tx.write_record(keys.run(after.id), record := dump(after))
    job_id = after.order.job_id
    cut_short = after.outcome not in (before.outcome, Outcome.COMPLETED)
    if cut_short and any(master.chart.pulled_types for master in after.order.masters.values()):
        outbox.withdraw_answers(tx, after)
    for effect in effects:
        match effect:
            case Command():
                outbox.add(tx, after, effect, _due_since(tx, before, after))
            case Withdraw():
                outbox.remove(tx, after.station, effect.command)
            case StopFailed():
                notices.add(tx, after.station, Kind.STOP_FAILED, effect.reason, job_id=job_id)
            case Notice(reason, data):
                notices.add(tx, after.station, Kind.WARNING, reason, data=data, job_id=job_id)
            case Unclaimed(type_, data):
                reason = "it was held, and no action came to wait for it"
                notices.add(tx, after.station, Kind.UNMATCHED, reason, type_, data, job_id)
    outbox.forget_stops(tx, before, after)
    notes, visits = journal.append(tx, after.id, effects)
    series.append(tx, after, effects)
    feed.add_change(tx, before, after, record, notes, visits)
    feed.add_readings(tx, after.id, effects)
    deadlines.update(tx, before, after)
    index.update(tx, before, after)
    history.update(tx, before, after)
    counters.count(tx, before, after, effects)
    if not after.run_always:
        changes.record_job(tx, after, effects)
    _keep_charts(tx, before, after)
    if after.forgettable:
        for key in (keys.run, keys.journal, keys.steps, keys.series, keys.series_backlog):
            tx.write("PEXPIRE", key(after.id), tx.db.record_ttl_ms)


def save_order(tx: Transaction, run_id: str, order: dict[str, Any]) -> None:
    """Store the job order as the MES will see it again. It is kept apart from the run's record."""
    tx.write("HSET", keys.run(run_id), "order", stored := dump(order))
    feed.add_order(tx, run_id, stored)


def load_order(db: Database, run_id: str) -> dict[str, Any] | None:
    stored = db.redis.hget(keys.run(run_id), "order")
    return load(stored, dict[str, Any]) if stored else None


def _due_since(tx: Transaction, before: Run, after: Run) -> int:
    """The steady time from which a reaction is measured: when the starting step's task was sent."""
    for scope in before.scopes.values():
        for visit in scope.visits.values():
            if visit.sent and visit.phase is Phase.ENTERED is not after.phase_of(visit.id):
                return visit.sent
    return tx.now.steady


def _keep_charts(tx: Transaction, before: Run, after: Run) -> None:
    """Retain the recipes that a run has begun to use, and release those that it no longer uses."""
    if before.notes and before.order is after.order and after.open:
        return

    def used(run: Run) -> set[str]:
        in_use = run.notes and not run.forgettable
        return {master.chart.digest for master in run.order.masters.values()} if in_use else set()

    for digest in sorted(used(after) - used(before)):
        charts.retain(tx, digest, after.id)
    for digest in sorted(used(before) - used(after)):
        charts.release(tx, digest, after.id)
