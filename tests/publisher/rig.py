"""The publisher in this process, so that a test or a benchmark decides when it works."""

import time
import uuid
from contextlib import contextmanager
from itertools import takewhile
from unittest.mock import patch

from bridges.publisher.bridge import Publisher
from bridges.runtime import BridgeRuntime
from store import keys
from store.redis.lease import Lease

_END = "end of the measurement"


class Rig:
    def __init__(self, engine):
        self.redis = engine.db.redis
        self.runtime = BridgeRuntime("publisher", engine, ())
        self.runtime.lease = Lease(self.redis, keys.lease(uuid.uuid4().hex), seconds=3600)
        assert self.runtime.lease.take()
        self.link = self.runtime.sender()
        self.publisher = Publisher(self.runtime, self.link)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.publisher.close()
        self.link.close()

    def catch_up(self, *stations):
        """Publish all that has changed. No pause follows a large index, so it is sent each time."""
        with patch("bridges.publisher.index._LONGEST_PAUSE_SECONDS", 0):
            self.do_what_is_due(*stations)

    def do_what_is_due(self, *stations):
        self.publisher.wake(stations)
        while True:
            pause = self.publisher.take_turns()
            if self.publisher.idle:
                return
            self.link.poll(pause)

    def cost_of_a_job(self, jobs, job_id):
        """Redis calls, as Redis sees them, and seconds, for each of three changes of a job."""
        costs = []
        for change in ("Store", "Abort", "Clear"):
            jobs.store(job_id) if change == "Store" else jobs.call(change, job_id)
            with self._measured(costs):
                self.catch_up(jobs.station)
        return costs

    @contextmanager
    def _measured(self, costs):
        with self.redis.monitor() as monitor:
            began = time.perf_counter()
            yield
            seconds = time.perf_counter() - began
            self.redis.echo(_END)
            seen = takewhile(lambda each: _END not in each["command"], monitor.listen())
            costs.append((sum(not _is_upkeep(each["command"]) for each in seen), seconds))


def _is_upkeep(command):
    """Whether a command is due by the time or for a new connection, and not for the change."""
    rides_along = command.startswith(f"HGET {keys.COMMITS}")
    by_time = keys.CLOCK_READINGS in command or command.startswith(("CLIENT", "SELECT", "HELLO"))
    return rides_along or by_time
