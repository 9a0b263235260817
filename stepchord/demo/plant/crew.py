"""The people at one tank: they order its batches, and resume one that a guard has held.

They give way to whoever uses the console or the shell. They order only for a tank that has stood
idle, and never touch a batch that is paused or that somebody else ordered.
"""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from graph import status
from graph.job.lifecycle import FINISHED, Outcome, State
from graph.job.run import Run
from stepchord.mes.client import MesClient
from stepchord.mes.errors import Refused
from store.jobs import index
from store.monitoring.overview import read_run
from store.redis.database import Database

_NUMBER = re.compile(r"\d+$")


@dataclass(frozen=True, slots=True)
class Patience:
    """How many seconds the crew leaves others to act first."""

    after_a_batch: float
    after_a_failure: float
    """This is for a batch that did not complete, as when an operator has aborted it."""
    before_resuming: float
    """This counts from when the guards are clear."""


class Crew:
    """Orders `order`, and then further batches like it, until there have been `batches`."""

    def __init__(
        self,
        mes: MesClient,
        db: Database,
        order: dict[str, Any],
        patience: Patience,
        batches: float,
    ) -> None:
        self._mes = mes
        self._db = db
        self._order = order
        self._patience = patience
        self._batches = batches
        self._number = 0
        self._job_id = ""
        self._idle_since = -math.inf
        self._clear_since = math.inf

    def attend(self, now: float) -> None:
        """Look at the tank, and do what is due."""
        jobs = index.listings(self._db, self._mes.station)
        ours = next((job for job in jobs if job.job_id == self._job_id), None)
        if any(job.state not in FINISHED for job in jobs):
            self._idle_since = now
        elif self._number < self._batches and now - self._idle_since >= self._rest_after(jobs):
            if ours:
                with suppress(Refused):  # Somebody else has just cleared it.
                    self._mes.clear(ours.job_id)
            self._order_next()

        held = read_run(self._db, ours.run) if ours and ours.state is State.HELD else None
        self._clear_since = min(self._clear_since, now) if _can_go_on(held) else math.inf
        if now - self._clear_since >= self._patience.before_resuming:
            with suppress(Refused):  # Somebody else was quicker, or a guard has tripped again.
                self._mes.resume(self._job_id, "The guards are clear again.")

    def _rest_after(self, jobs: list[index.Listing]) -> float:
        last = read_run(self._db, jobs[-1].run) if jobs else None
        failed = last and last.outcome is not Outcome.COMPLETED
        return self._patience.after_a_failure if failed else self._patience.after_a_batch

    def _order_next(self) -> None:
        taken = {job.job_id for job in index.listings(self._db, self._mes.station)}
        self._number += 1
        while (order := numbered(self._order, self._number))["JobOrderID"] in taken:
            self._number += 1
        self._mes.store_and_start(order)
        self._job_id = order["JobOrderID"]


def numbered(order: dict[str, Any], number: int) -> dict[str, Any]:
    """The order, with this number at the end of its job id and of the lot that it makes."""
    parameters = [
        each | {"Value": _NUMBER.sub(str(number), each["Value"])} if each["ID"] == "lot" else each
        for each in order["JobOrderParameters"]
    ]
    job_id = _NUMBER.sub(str(number), order["JobOrderID"])
    return order | {"JobOrderID": job_id, "JobOrderParameters": parameters}


def _can_go_on(held: Run | None) -> bool:
    return held is not None and held.interrupted_by_guard and not status.is_tripped(held)
