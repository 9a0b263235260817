"""The publisher in this process, so that a test or a benchmark decides when it works."""

import time
import uuid
from contextlib import contextmanager

from bridges.publisher.bridge import Publisher
from bridges.runtime import BridgeRuntime
from store import keys
from store.redis.lease import Lease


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
        self.publisher.wake(stations)
        while True:
            pause = self.publisher.take_turns()
            if self.publisher.idle:
                return
            self.link.poll(pause)

    def cost_of_a_job(self, jobs, job_id):
        """Redis calls, as Redis counts them, and seconds, for each of three changes of a job."""
        costs = []
        for change in ("Store", "Abort", "Clear"):
            jobs.store(job_id) if change == "Store" else jobs.call(change, job_id)
            with self._measured(costs):
                self.catch_up(jobs.station)
        return costs

    @contextmanager
    def _measured(self, costs):
        before, began = self._calls(), time.perf_counter()
        yield
        seconds = time.perf_counter() - began
        costs.append((self._calls() - before - 1, seconds))  # Less the first INFO.

    def _calls(self):
        return self.redis.info("stats")["total_commands_processed"]
