"""Removing a run whose record cannot be read, by its id alone.

This takes the run out of everything that `runs.save_run` puts it into.
"""

from graph.job.effects import StateChanged
from graph.job.lifecycle import State
from graph.job.run import Order, Run
from store import keys
from store.archive import feed
from store.jobs import charts, deadlines, index, outbox
from store.jobs.index import Listing
from store.jobs.outbox import Outgoing
from store.redis.scanning import key_endings
from store.redis.transaction import Transaction
from store.stations import changes


def awaits_stops(tx: Transaction, station: str, run_id: str) -> bool:
    """Whether a run that has ended may still wait for a stop command, or a stop handler."""
    handlers = tx.read("ZSCORE", keys.DEADLINES, f"{deadlines.Kind.TASKS}:{run_id}")
    return handlers is not None or bool(_commands(tx, keys.stops(station), run_id))


def remove_run(tx: Transaction, station: str, run_id: str) -> None:
    """Its stop commands that are in the outbox are still sent, and its other commands are not.

    What is left of its record, and its journal, expire like those of a cleared job.
    """
    for each in _commands(tx, keys.commands(station), run_id):
        if not each.command.certain:
            outbox.discard(tx, station, each.command.id)
    for each in _commands(tx, keys.stops(station), run_id):
        tx.write("HDEL", keys.stops(station), each.command.id)
    for kind in (deadlines.Kind.TIMER, deadlines.Kind.TIMEOUT, deadlines.Kind.TASKS):
        deadlines.place(tx, kind, run_id, None)
    deadlines.drop_overdue(tx, station, run_id)
    tx.write("ZREM", keys.unconfirmed_starts(station), run_id)
    for event_type in key_endings(tx.db.redis, keys.waiting(station, "")):
        tx.write("ZREM", keys.waiting(station, event_type), run_id)
    for digest in charts.used_by(tx, run_id):
        charts.release(tx, digest, run_id)
    feed.add_discard(tx, run_id)
    if remains := tx.watch("HGET", keys.run(run_id), "record"):
        tx.write("HSET", keys.run(run_id), "discarded", remains)
    tx.write("HDEL", keys.run(run_id), "record")
    tx.write("HINCRBY", keys.run(run_id), "version", 1)
    for key in (keys.run, keys.journal, keys.steps, keys.series, keys.series_backlog):
        tx.write("PEXPIRE", key(run_id), tx.db.record_ttl_ms)


def remove_listing(tx: Transaction, station: str, listing: Listing) -> None:
    """Take a job out of its station's lists, and have the publisher delete its topics."""
    run_id = listing.run
    tx.write("HDEL", keys.jobs(station), listing.job_id)
    tx.write("ZREM", keys.stored(station), run_id)
    tx.write("SREM", keys.running(station), run_id)
    tx.write("SREM", keys.attention(station), run_id)
    index.remove_from_queue(tx, station, run_id)
    for member in tx.read("ZRANGE", keys.finished(station), 0, -1):
        if member.endswith(run_id.encode()):
            tx.write("ZREM", keys.finished(station), member)
    stand_in = Run(run_id, station, Order(listing.job_id, "", {}), listing.serial)
    changes.record_job(tx, stand_in, [StateChanged(State.GONE)])


def _commands(tx: Transaction, key: str, run_id: str) -> list[Outgoing]:
    found = filter(None, map(outbox.readable, tx.read("HVALS", key)))
    return [each for each in found if each.run == run_id]
