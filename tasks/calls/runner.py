"""Running a worker's `call` actions, from their task until their result is applied.

The task only takes a lease on the call, and queues it here. That lease keeps a second task, in any
worker, from running the handler too, and tells the sweeper that the call is not lost. A handler
whose lease has lapsed is killed, because the sweeper is about to send its call again.
"""

import logging
import threading
import time
from contextlib import suppress
from queue import SimpleQueue
from typing import NoReturn

from redis import RedisError

from engine.apply import Engine
from engine.celery.protocol import Event
from engine.pending_calls import Request, request_for
from engine.unit import Unit
from graph.job.inputs import Returned
from store import keys
from store.jobs.runs import load_run
from store.redis.lease import Lease
from store.redis.transaction import Transaction
from tasks.calls.process import HandlerProcess

log = logging.getLogger(__name__)

_LEASE_SECONDS = 5.0
_RENEW_SECONDS = 1.0
_RETRY_SECONDS = 0.5


class Runner:
    """Runs handlers.

    It has a thread for each that may run at once, which only waits on a process.
    """

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._queue: SimpleQueue[tuple[str, str]] = SimpleQueue()
        self._leases: dict[str, Lease] = {}
        self._idle: list[HandlerProcess] = []
        for work in (self._renew, *[self._serve] * engine.settings.handler_processes):
            threading.Thread(target=work, name="calls", daemon=True).start()

    def submit(self, run_id: str, attempt: str, started: list[Event]) -> None:
        """Queue a call, unless it is running already.

        Monitors get `started` if it is still wanted.
        """

        def tell(unit: Unit) -> None:
            if (run := load_run(unit, run_id)) and request_for(run, attempt):
                unit.events += started

        lease = Lease(self._engine.db.redis, keys.calling(attempt), _LEASE_SECONDS)
        if attempt not in self._leases and lease.take():
            self._engine.transact(tell)
            self._leases[attempt] = lease
            self._queue.put((run_id, attempt))

    def _renew(self) -> NoReturn:
        while True:
            time.sleep(_RENEW_SECONDS)
            with suppress(RedisError):
                for lease in self._leases.copy().values():
                    if lease.owned:
                        lease.take()

    def _serve(self) -> NoReturn:
        while True:
            run_id, attempt = self._queue.get()
            try:
                if returned := self._run(run_id, attempt):
                    self._store_result(run_id, returned)
            except Exception:
                log.exception("could not run call %s; the sweeper will send it again", attempt)
            with suppress(RedisError):
                self._leases.pop(attempt).give_back()

    def _run(self, run_id: str, attempt: str) -> Returned | None:
        lease = self._leases[attempt]

        def wanted() -> bool:
            with suppress(RedisError):
                if self._request(run_id, attempt) is None:
                    return False
            return lease.owned

        if not (request := lease.take() and self._request(run_id, attempt)):
            return None
        try:
            process = self._process()
        except OSError as error:
            return Returned(attempt, error=f"no process could be started for its handler: {error}")
        try:
            return process.run(request, wanted)
        except Exception:
            process.kill()
            raise
        finally:
            if process.alive:
                self._idle.append(process)

    def _process(self) -> HandlerProcess:
        with suppress(IndexError):
            while not (process := self._idle.pop()).alive:
                process.kill()
            return process
        return HandlerProcess(self._engine.settings.plugins)

    def _request(self, run_id: str, attempt: str) -> Request | None:
        run = load_run(Transaction(self._engine.db), run_id)
        return request_for(run, attempt) if run else None

    def _store_result(self, run_id: str, returned: Returned) -> None:
        """Apply a handler's result.

        The work is done, so this tries for as long as Redis is away.
        """
        while True:
            with suppress(RedisError):
                self._engine.apply(run_id, returned)
                return
            time.sleep(_RETRY_SECONDS)
