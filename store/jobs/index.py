"""The indexes of a station's runs: by job id, next to start, running, or waiting for an event."""

from collections.abc import Iterator
from dataclasses import dataclass

from graph.job.lifecycle import ALLOWED, FINISHED, INTERRUPTED, STORED, UNDER_WAY, State
from graph.job.run import Run
from graph.status import open_prompts
from store import keys
from store.redis.database import Database
from store.redis.format import dump, load
from store.redis.roundtrips import Command
from store.redis.transaction import Transaction

_NO_START_TIME = 1 << 52


@dataclass(frozen=True, slots=True)
class Listing:
    """A job's entry in its station's index."""

    job_id: str
    run: str
    state: State
    serial: int


def update(tx: Transaction, before: Run, after: Run) -> None:
    """Bring every index in line with a run's change."""
    station, job_id = after.station, after.order.job_id
    old, new = before.agenda.waits, after.agenda.waits
    for event_type in sorted(old.keys() - new.keys()):
        tx.write("ZREM", keys.waiting(station, event_type), after.id)
    for event_type, rank in new.items():
        if old.get(event_type) != rank:
            tx.write("ZADD", keys.waiting(station, event_type), rank, after.id)
    if (needed := _needs_an_operator(after)) != _needs_an_operator(before):
        tx.write("SADD" if needed else "SREM", keys.attention(station), after.id)
    if before.state is after.state and before.order is after.order:
        return
    if before.started is None and after.state in UNDER_WAY:
        tx.write("ZADD", keys.unconfirmed_starts(station), 0, after.id)
        tx.write("PUBLISH", keys.WAKE_EQUIPMENT, station)
    elif after.state in FINISHED:
        tx.write("ZREM", keys.unconfirmed_starts(station), after.id)
    if after.run_always:
        return

    if after.state is State.GONE:
        tx.write("HDEL", keys.jobs(station), job_id)
    else:
        listing = Listing(job_id, after.id, after.state, after.serial)
        tx.write("HSET", keys.jobs(station), job_id, dump(listing))
    if after.state in STORED:
        tx.write("ZADD", keys.stored(station), after.serial, after.id)
    elif before.state in STORED:
        tx.write("ZREM", keys.stored(station), after.id)
    if before.state in ALLOWED:
        tx.write("ZREM", keys.queue(station), _queue_member(before))
    if after.state in ALLOWED:
        start_time = _NO_START_TIME if after.order.start_time is None else after.order.start_time
        tx.write("ZADD", keys.queue(station), start_time, _queue_member(after))
    tx.write("SADD" if after.state in UNDER_WAY else "SREM", keys.running(station), after.id)


def find(tx: Transaction, station: str, job_id: str) -> Listing | None:
    stored = tx.watch("HGET", keys.jobs(station), job_id)
    return load(stored, Listing) if stored else None


def listings(db: Database, station: str) -> list[Listing]:
    """Every job that is not gone, in the order stored."""
    found = (load(stored, Listing) for stored in db.redis.hvals(keys.jobs(station)))
    return sorted(found, key=lambda listing: listing.serial)


def next_to_start(tx: Transaction, station: str) -> str | None:
    """The id of the first run in the queue whose StartTime has come, or that has none."""
    for low, high in (("-inf", tx.now.wall), (_NO_START_TIME, "+inf")):
        for member in tx.read("ZRANGEBYSCORE", keys.queue(station), low, high, "LIMIT", 0, 1):
            return run_in_queue(member)
    return None


def run_in_queue(member: bytes) -> str:
    return member.decode().rpartition(":")[2]


def remove_from_queue(tx: Transaction, station: str, run_id: str) -> None:
    """Take a run out of the queue by its id alone, for when its record cannot be read."""
    for member in tx.read("ZRANGE", keys.queue(station), 0, -1):
        if member.endswith(run_id.encode()):
            tx.write("ZREM", keys.queue(station), member)


def read_running(station: str) -> Command:
    """What `running` reads, if it is asked for all."""
    return "SMEMBERS", keys.running(station)


def running(tx: Transaction, station: str, at_most: int | None = None) -> list[str]:
    key = keys.running(station)
    found = tx.read("SRANDMEMBER", key, at_most) if at_most else tx.read(*read_running(station))
    return sorted(run_id.decode() for run_id in found)


def waiting(tx: Transaction, station: str, event_type: str) -> Iterator[str]:
    """The runs that would take an event of this type, best claim first.

    The first one nearly always takes it, so the others are read only if they are asked for.
    """
    for last in (0, -1):
        found = tx.read("ZRANGE", keys.waiting(station, event_type), 0, last)
        yield from (run_id.decode() for run_id in found)
        if not found:
            return


def await_start_marker(tx: Transaction, run: Run) -> None:
    """Keep events that name no job from this run until the bridge's marker is back.

    The run starts because another has ended, and that job's last events may still be on their way.
    """
    tx.write("ZADD", keys.unconfirmed_starts(run.station), "XX", tx.now.steady, run.id)


def confirm_starts(tx: Transaction, station: str, until: int = 0) -> None:
    """Record that the equipment bridge has read all that was sent before the steady time `until`.

    The runs that started by then may now take events that name no job.
    """
    tx.write("ZREMRANGEBYSCORE", keys.unconfirmed_starts(station), 0, until)


def started_too_lately(tx: Transaction, station: str, *, for_backlog: bool) -> set[str]:
    """The running runs that may have started after the event being routed was sent.

    For an event from the broker's backlog, that is every run whose start is unconfirmed. For any
    other, it is only those that await a marker.
    """
    found = tx.read(
        "ZRANGEBYSCORE", keys.unconfirmed_starts(station), 0 if for_backlog else 1, "+inf"
    )
    return {run_id.decode() for run_id in found}


def _needs_an_operator(run: Run) -> bool:
    return not run.run_always and (run.state in INTERRUPTED or any(open_prompts(run)))


def _queue_member(run: Run) -> str:
    """A run's text in the queue. Among equal StartTimes it sorts by Priority, then by age."""
    return f"{(1 << 64) - run.order.priority:020d}:{run.serial:020d}:{run.id}"
