"""The list of a station's finished runs, for as long as their records last."""

from graph.job.lifecycle import FINISHED, State
from graph.job.run import Run
from store import keys
from store.redis.transaction import Transaction

CLEARED_KEPT = 10_000


def update(tx: Transaction, before: Run, after: Run) -> None:
    if after.ended is None or before.state is after.state:
        return
    finished, cleared = keys.finished(after.station), keys.cleared(after.station)
    if after.state in FINISHED:
        tx.write("ZADD", finished, 0, sort_key(after))
    elif after.state is State.GONE:
        tx.write("ZREM", finished, sort_key(after))
        tx.write("ZREMRANGEBYSCORE", cleared, "-inf", tx.now.wall - tx.db.record_ttl_ms)
        tx.write("ZADD", cleared, tx.now.wall, sort_key(after))
        tx.write("ZREMRANGEBYRANK", cleared, 0, -CLEARED_KEPT - 1)
        tx.write("PEXPIRE", cleared, tx.db.record_ttl_ms)


def sort_key(run: Run) -> str:
    """A text that sorts by the time of a run's end, and ends with the run's id."""
    return f"{run.ended:014d}-{run.serial:012d}-{run.id}"
