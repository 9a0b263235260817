"""The overview of every station. Its cost follows what is listed, not how many jobs there are."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

from graph.chart.routes import Kind as PlaceKind
from graph.clock import Now
from graph.job.lifecycle import State, describe
from graph.job.run import Run
from graph.rules.context import Context
from graph.station.station import Station
from stepchord.operating.devices import DeviceView, devices_of
from stepchord.operating.featured import Featured, featured
from stepchord.operating.health import ABSENT, Health, health_of
from stepchord.operating.products import lot_of, products
from stepchord.operating.resources import ResourceView, resources
from stepchord.operating.values import Value, key_parameter
from stepchord.operating.waiting import (
    HeldAction,
    Prompt,
    Waiting,
    held_actions,
    interruption,
    prompts,
    waiting,
)
from store.monitoring import presence
from store.monitoring.damage import DamagedJob, damaged_jobs
from store.monitoring.gauges import CUT_OFF_MS
from store.monitoring.overview import StationSummary, read_runs, read_stations
from store.redis.database import Database
from store.redis.transaction import Transaction
from store.stations.notices import Kind, Notice, latest
from store.stations.record import station_names
from store.stations.shared_equipment import StoredRegister

RUNNING_LISTED = 50
QUEUED_LISTED = 10
QUEUED_LISTED_ALONE = 200
"""How many queued jobs are listed when only some stations are asked for."""
WAITERS_LISTED = 3
_DAMAGED = "Its record is damaged, so it can neither go on nor switch anything off; discard it"


@dataclass(frozen=True, slots=True)
class JobLine:
    job_id: str
    run_id: str
    work_master: str
    state: State
    state_text: str
    started: int | None
    steps: tuple[str, ...]
    key_parameter: Value | None
    waits_for: Waiting | None
    reason: str
    """Why it is interrupted, or how it ended."""
    prompts: tuple[Prompt, ...]
    held: tuple[HeldAction, ...]
    product: str
    """The Description of its Work Master."""
    lot: Any


@dataclass(frozen=True, slots=True)
class Need:
    """Something that only an operator can settle."""

    kind: str
    """One of halted, damaged, held, suspended and prompt."""
    text: str
    job_id: str = ""
    run_id: str = ""


@dataclass(frozen=True, slots=True)
class StationView:
    name: str
    running: tuple[JobLine, ...]
    """Its running and interrupted jobs, up to `RUNNING_LISTED`.

    If it has more, those that need an operator are the ones that are listed.
    """
    running_count: int
    residents: tuple[JobLine, ...]
    """The latest instance of each run-always Work Master."""
    queued: tuple[JobLine, ...]
    """The first few of its queued jobs."""
    queued_count: int
    finished_count: int
    """How many jobs have finished, and have not yet been cleared."""
    halted: str
    needs: tuple[Need, ...]
    cut_off: str
    """Why nothing is known of its equipment, if that is so."""
    health: Health
    problems: tuple[str, ...]
    """The sentences of `health`, `cut_off`, `devices` and the publisher, each once."""
    notice_counts: dict[str, int]
    """How many notices of each kind it has had, not counting releases."""
    devices: tuple[DeviceView, ...]
    """The devices of its gateway, if it has one."""
    featured: Featured | None
    """More about the first job that needs an operator, or else about the one that ran first."""


@dataclass(frozen=True, slots=True)
class Overview:
    at: int
    stations: tuple[StationView, ...]
    resources: tuple[ResourceView, ...]
    """The plant's shared equipment. It is left out when only some stations are asked for."""


def overview(db: Database, only: Iterable[str] | None = None) -> Overview:
    alive = presence.alive(db.redis)
    names = station_names(db.redis) if only is None else only
    _, summaries = read_stations(db, names, QUEUED_LISTED if only is None else QUEUED_LISTED_ALONE)
    now, runs = read_runs(db, (run_id for each in summaries for run_id in _listed(each)))
    register, made = StoredRegister(Transaction(db)), products(db, runs.values())

    def view(summary: StationSummary) -> StationView:
        name, unread = summary.station.name, set(_listed(summary)) - runs.keys()
        damaged = damaged_jobs(db, name, unread) if unread else []
        return _view(summary, runs, made, damaged, health_of(name, alive), now, register)

    shared = resources(db, WAITERS_LISTED) if only is None else ()
    return Overview(now.wall, tuple(map(view, summaries)), tuple(shared))


def notices(db: Database, station: str) -> list[Notice]:
    """Stray messages, failed stop commands, warnings and releases; newest first."""
    found = (notice for kind in Kind for notice in latest(db, station, kind))
    return sorted(found, key=lambda notice: -notice.at)


def unpublished(trouble: str) -> str:
    """The sentence for what a station's publisher has reported, if anything."""
    return trouble and f"The MES is out of date, as the publisher cannot send {trouble}"


def _listed(summary: StationSummary) -> list[str]:
    return [*summary.running[:RUNNING_LISTED], *summary.queued, *_instances(summary)]


def _instances(summary: StationSummary) -> list[str]:
    return [entry.run for entry in summary.run_always if entry.run]


def _view(
    summary: StationSummary,
    runs: Mapping[str, Run],
    made: Mapping[str, str],
    damaged: list[DamagedJob],
    health: Health,
    now: Now,
    register: StoredRegister,
) -> StationView:
    station = summary.station

    @cache
    def waits(run_id: str) -> list[Waiting]:
        return waiting(runs[run_id], station, health, now, register)

    def lines(run_ids: Iterable[str]) -> tuple[JobLine, ...]:
        found = (runs[each] for each in run_ids if each in runs)
        return tuple(_line(run, made[run.id], waits(run.id), now) for run in found)

    listed = (each for each in summary.running[:RUNNING_LISTED] if each in runs)
    running = lines(sorted(listed, key=lambda each: runs[each].serial))
    instances = lines(_instances(summary))
    cut_off = _cut_off(summary, health, now)
    devices, faults = devices_of(summary.gateway, now)
    problems = (*health.problems, cut_off, *faults, unpublished(summary.trouble))
    needs = tuple(_needs(station, damaged, (*running, *instances)))
    needy = (need.run_id for need in needs if need.run_id in runs)
    first = next(needy, running[0].run_id if running else None)
    return StationView(
        name=station.name,
        running=running,
        running_count=len(summary.running),
        residents=instances,
        queued=lines(summary.queued),
        queued_count=max(0, station.jobs_open - len(summary.running)),
        finished_count=max(0, summary.jobs - station.jobs_open),
        halted=station.halted,
        needs=needs,
        cut_off=cut_off,
        health=health,
        problems=tuple(filter(None, dict.fromkeys(problems))),
        notice_counts={k.value: n for k, n in summary.notices.items() if k is not Kind.RELEASED},
        devices=devices,
        featured=featured(Context(runs[first], now), waits(first)) if first else None,
    )


def _line(run: Run, product: str, waits: list[Waiting], now: Now) -> JobLine:
    steps = (
        scope.label + visit.place.name
        for scope in run.scopes.values()
        for visit in scope.visits.values()
        if visit.place.kind is PlaceKind.STEP
    )
    return JobLine(
        job_id=run.order.job_id,
        run_id=run.id,
        work_master=run.order.work_master,
        state=run.state,
        state_text=describe(run.state),
        started=run.started,
        steps=tuple(steps),
        key_parameter=key_parameter(run),
        waits_for=next(iter(waits), None),
        reason=interruption(run, now) or run.reason,
        prompts=prompts(run),
        held=held_actions(run),
        product=product,
        lot=lot_of(run),
    )


def _needs(station: Station, damaged: list[DamagedJob], lines: Iterable[JobLine]) -> Iterable[Need]:
    if station.halted:
        yield Need("halted", station.halted)
    for job in damaged:
        yield Need("damaged", _DAMAGED, job.job_id, job.run_id)
    for line in lines:
        if line.state in (State.HELD, State.SUSPENDED):
            yield Need(line.state.value, line.reason, line.job_id, line.run_id)
        for prompt in line.prompts:
            yield Need("prompt", prompt.message, line.job_id, line.run_id)


def _cut_off(summary: StationSummary, health: Health, now: Now) -> str:
    if not health.equipment:
        return ABSENT["equipment"]
    if summary.overdue_since is not None and now.steady - summary.overdue_since > CUT_OFF_MS:
        return "This station is cut off: its equipment bridge does not hear from the broker"
    return ""
