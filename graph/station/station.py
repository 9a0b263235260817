"""A station's own state: how many jobs it has and runs, its signals, and whether it has halted."""

from collections.abc import Sequence
from typing import Any

from msgspec import Struct, field

from graph.copying import replace
from graph.job.effects import Effect, StopFailed
from graph.job.inputs import Admit
from graph.job.lifecycle import ALLOWED, Outcome
from graph.job.run import Run
from graph.names import quote

_FAULTS = (Outcome.TIMEOUT, Outcome.EQUIPMENT_ERROR)


class Limits(Struct, frozen=True):
    max_downloadable_job_orders: int = 0
    max_running_jobs: int = 1
    halt_after_faults: int = 3


class Station(Struct, frozen=True):
    name: str
    limits: Limits = Limits()
    jobs_stored: int = 0
    jobs_open: int = 0
    jobs_allowed: int = 0
    places_taken: int = 0
    """How many jobs are using the equipment. `max_running_jobs` limits this."""
    faults_in_a_row: int = 0
    halted: str = ""
    """Why it starts no further job. It is empty unless the station has halted."""
    signals: dict[str, Any] = field(default_factory=dict)
    stuck_run_always: tuple[str, ...] = field(default=(), name="stuck_residents")
    """The job ids of the run-always instances whose stop command failed.

    They start again only after the station is released.
    """
    read_at: dict[str, int] = field(default_factory=dict)
    """The steady time of each signal's last reading, by its folded name, if that time is known."""

    @property
    def may_start_a_job(self) -> bool:
        free = self.places_taken < self.limits.max_running_jobs
        return free and self.jobs_allowed > 0 and not self.halted

    @property
    def admission(self) -> Admit:
        """The input that starts a job here."""
        return Admit(self.signals, self.read_at)

    def halted_again(self, reason: str) -> "Station":
        """The station halted for a reason that goes before any that it has."""
        return replace(self, halted=". Before that: ".join(filter(None, (reason, self.halted))))

    def released(self) -> "Station":
        return replace(self, halted="", faults_in_a_row=0, stuck_run_always=())


def at_rest(run: Run) -> bool:
    """Whether a job has ended, and its stop commands and `on_abort` actions have ended too."""
    return not run.open and not any(scope.attempts for scope in run.scopes.values())


def concerns_station(before: Run, after: Run, effects: Sequence[Effect]) -> bool:
    """Whether a job's change also changes its station's record.

    Going from step to step does not.
    """
    return (
        before.state is not after.state
        or before.order is not after.order
        or before.occupying != after.occupying
        or (after.run_always and at_rest(before) != at_rest(after))
        or any(isinstance(effect, StopFailed) for effect in effects)
    )


def account(station: Station, before: Run, after: Run, effects: Sequence[Effect]) -> Station:
    """Return the station with its counts and its halt brought up to date for one job's change."""
    job_id = after.order.job_id
    job = f"job {quote(job_id)}"
    for effect in effects:
        if isinstance(effect, StopFailed):
            station = replace(station, halted=station.halted or f"{job}: {effect.reason}")
            if after.run_always and job_id not in station.stuck_run_always:
                station = replace(station, stuck_run_always=(*station.stuck_run_always, job_id))
    if after.run_always:
        return station
    if before.open and not after.open and after.started is not None:
        faulted = after.outcome in _FAULTS or after.unworkable
        faults = station.faults_in_a_row + 1 if faulted else 0
        station = replace(station, faults_in_a_row=faults)
        if 0 < station.limits.halt_after_faults <= faults and not station.halted:
            reason = f"{faults} jobs in a row ended in a fault; the last was {job}: {after.reason}"
            station = replace(station, halted=reason)
    return replace(
        station,
        jobs_stored=max(station.jobs_stored, after.serial),
        jobs_open=station.jobs_open + after.open - before.open,
        jobs_allowed=station.jobs_allowed + (after.state in ALLOWED) - (before.state in ALLOWED),
        places_taken=station.places_taken + after.occupying - before.occupying,
    )
