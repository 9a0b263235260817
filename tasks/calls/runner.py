"""Running a worker's calls, from their task until their result is applied.

The task only takes a `Claim` on the call, and queues it here. Stop handlers have a queue and
threads of their own, so that they never wait behind handlers that run for long.
"""

import logging
import threading
import time
from contextlib import suppress
from queue import SimpleQueue
from typing import NoReturn

from redis import RedisError

from engine import rewinds
from engine.apply import Engine
from engine.celery.protocol import Event
from engine.pending_calls import Request, Turn, request_for, turn_of
from engine.unit import Unit
from graph.job.inputs import Returned
from graph.job.lifecycle import INTERRUPTED
from graph.job.run import Run
from store.jobs.runs import load_run
from store.redis.transaction import Transaction
from tasks.calls.claim import Claim
from tasks.calls.process import HandlerProcess

log = logging.getLogger(__name__)

_RENEW_SECONDS = 1.0
_RETRY_SECONDS = 0.5
_WATCH_SECONDS = 0.2
_REPLICAS_SECONDS = 1.0
_TURN_SECONDS = 0.05
"""How long a call that must wait stays out of the queue."""


class Runner:
    """Runs handlers.

    It has a thread for each that may run at once, which only waits on a process.
    """

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._calls: SimpleQueue[Claim] = SimpleQueue()
        self._stops: SimpleQueue[Claim] = SimpleQueue()
        self._claims: dict[str, Claim] = {}
        self._idle: list[HandlerProcess] = []
        for work in (self._renew, self._kill_lapsed):
            threading.Thread(target=work, name="calls", daemon=True).start()
        for queue in (self._calls, self._stops) * engine.settings.handler_processes:
            threading.Thread(target=self._serve, args=(queue,), name="calls", daemon=True).start()

    def submit(self, run_id: str, attempt: str, started: list[Event]) -> None:
        """Queue a call, unless it is running already.

        Monitors get `started` if it is still wanted.
        """

        def tell(unit: Unit) -> None:
            if (run := load_run(unit, run_id)) and request_for(run, attempt):
                unit.events += started

        if attempt in self._claims or not (turn := self._turn(run_id, attempt)):
            return
        claim = Claim(self._engine.db.redis, run_id, attempt, turn.device)
        if claim.lease.take():
            self._engine.transact(tell)
            self._claims[attempt] = claim
            (self._stops if turn.stops else self._calls).put(claim)

    def _renew(self) -> NoReturn:
        while True:
            time.sleep(_RENEW_SECONDS)
            with suppress(RedisError):
                for claim in self._claims.copy().values():
                    claim.renew()

    def _kill_lapsed(self) -> NoReturn:
        """This has a thread of its own, because the others may be waiting for a silent Redis."""
        while True:
            time.sleep(_WATCH_SECONDS)
            for claim in self._claims.copy().values():
                if not claim.owned and (process := claim.process):
                    process.cut_short()

    def _serve(self, queue: SimpleQueue[Claim]) -> NoReturn:
        while True:
            claim = queue.get()
            try:
                if self._must_wait(claim):
                    later = threading.Timer(_TURN_SECONDS, queue.put, (claim,))
                    later.daemon = True
                    later.start()
                    continue
                if returned := self._run(claim):
                    self._store_result(claim.run_id, returned)
            except Exception:
                text = "could not run call %s; the sweeper will send it again"
                log.exception(text, claim.attempt)
            with suppress(RedisError):
                self._claims.pop(claim.attempt).give_back()

    def _must_wait(self, claim: Claim) -> bool:
        """Take the call's device if its turn has come. Returns whether it must try again later."""
        run = load_run(Transaction(self._engine.db), claim.run_id)
        if not run or not (turn := turn_of(run, claim.attempt)):
            return False
        if not (turn.stops or self._is_safe_to_start(run)):
            return True
        return bool(claim.device and not (turn.is_next and claim.device.take()))

    def _is_safe_to_start(self, run: Run) -> bool:
        """A handler waits for all that a command waits for: see `bridges.equipment.clearance`."""
        witness = self._engine.db.witness
        self._engine.look_back()
        if run.interruption == rewinds.REASON and run.state in INTERRUPTED:
            return False
        return witness.is_settled and witness.wait([run.station], _REPLICAS_SECONDS)

    def _run(self, claim: Claim) -> Returned | None:
        def wanted() -> bool:
            with suppress(RedisError):
                if self._request(claim) is None:
                    return False
            return claim.owned

        if not (request := claim.lease.take() and self._request(claim)) or not claim.owned:
            return None
        try:
            process = claim.process = self._process()
        except OSError as error:
            cause = f"no process could be started for its handler: {error}"
            return Returned(claim.attempt, error=cause)
        try:
            return process.run(request, wanted)
        except Exception:
            process.kill()
            raise
        finally:
            claim.process = None
            if process.alive:
                self._idle.append(process)

    def _process(self) -> HandlerProcess:
        with suppress(IndexError):
            while not (process := self._idle.pop()).alive:
                process.kill()
            return process
        return HandlerProcess(self._engine.settings.plugins)

    def _turn(self, run_id: str, attempt: str) -> Turn | None:
        run = load_run(Transaction(self._engine.db), run_id)
        return turn_of(run, attempt) if run else None

    def _request(self, claim: Claim) -> Request | None:
        run = load_run(Transaction(self._engine.db), claim.run_id)
        return request_for(run, claim.attempt) if run else None

    def _store_result(self, run_id: str, returned: Returned) -> None:
        """Apply a handler's result.

        The work is done, so this tries for as long as Redis is away.
        """
        while True:
            with suppress(RedisError):
                self._engine.apply(run_id, returned)
                return
            time.sleep(_RETRY_SECONDS)
