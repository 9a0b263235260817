"""Whether each station has its processes, and can work."""

import shlex
from collections.abc import Iterator, Sequence
from difflib import get_close_matches

from engine.celery.names import station_queue
from engine.settings import Settings
from graph.copying import replace
from graph.names import quote
from stepchord.doctor.archive import check_archive
from stepchord.doctor.findings import Finding, ok, problem
from stepchord.operating.devices import devices_of
from stepchord.operating.health import ABSENT, health_of
from stepchord.operating.overview import unpublished
from store import keys
from store.monitoring import gauges
from store.monitoring.damage import damaged_jobs
from store.monitoring.devices import last_report
from store.monitoring.gauges import PlantGauges, StationGauges
from store.monitoring.presence import Presence
from store.redis.database import Database
from store.stations.publication import read_trouble
from store.stations.record import station_names

_LAG_SECONDS = 5
_COMMANDS = {
    "worker": "worker",
    "mes": "bridge mes",
    "equipment": "bridge equipment",
    "publisher": "bridge publisher",
}


def check_plant(db: Database, settings: Settings, stations: Sequence[str]) -> Iterator[Finding]:
    plant, known = gauges.read(db, station_queue), station_names(db.redis)
    readable = {station.name: station for station in plant.stations}
    yield _sweeper(plant, settings)
    yield from check_archive(db, settings, plant.archive)
    if not (stations or known):
        anywhere = [replace(process, stations=()) for process in plant.processes]
        yield from list(_absent("", anywhere)) or [ok("station", "None is configured yet")]
    for name in stations or known:
        found = list(_absent(name, plant.processes))
        if name in readable:
            found += *_stuck(readable[name]), *_damaged(db, name), *_unpublished(db, name)
        else:
            found.append(problem("station", _why_unread(name, known), name))
        workers = sum(each.role == "worker" and each.serves(name) for each in plant.processes)
        yield from found or [ok("station", f"All three bridges run; workers: {workers}", name)]
        if name in readable:
            yield from _devices(db, name)


def _sweeper(plant: PlantGauges, settings: Settings) -> Finding:
    if not health_of("", plant.processes).sweeper:
        return problem("sweeper", f"{ABSENT['sweeper']}; start `stepchord beat`")
    lag = plant.sweeper_lag_ms / 1000
    if lag > settings.sweep_seconds + _LAG_SECONDS:
        remedy = "see the log of `stepchord beat`, and whether its machine is overloaded"
        return problem("sweeper", f"The sweeper is {lag:.1f} s behind; {remedy}")
    return ok("sweeper", f"It runs, {lag:.1f} s behind")


def _absent(station: str, alive: Sequence[Presence]) -> Iterator[Finding]:
    health = health_of(station, alive)
    for role, command in _COMMANDS.items():
        if not getattr(health, role):
            text = ABSENT[role] if station else ABSENT[role].replace("this", "any")
            option = f" --station {shlex.quote(station)}" if station else ""
            yield problem(role, f"{text}; start `stepchord {command}{option}`", station)


def _stuck(station: StationGauges) -> Iterator[Finding]:
    if station.halted:
        yield problem(
            "station",
            "It is halted, and `stepchord station status` says why; make the equipment safe, "
            f"then run `stepchord station release --station {shlex.quote(station.name)}`",
            station.name,
        )
    if station.cut_off:
        yield problem(
            "station",
            "It is cut off, so no action times out; see in the log of its equipment bridge "
            "why that does not hear from the broker",
            station.name,
        )


def _damaged(db: Database, station: str) -> Iterator[Finding]:
    for job in damaged_jobs(db, station):
        command = shlex.join(("stepchord", "job", "discard", job.job_id, "--station", station))
        text = f"The record of job {quote(job.job_id)} is damaged; remove it with `{command}`"
        yield problem("job", text, station)


def _unpublished(db: Database, station: str) -> Iterator[Finding]:
    _, (trouble,) = db.clock.read_with([read_trouble(station)])
    if trouble:
        remedy = "if a message is too large, clear finished jobs, or raise the broker's limit"
        yield problem("publisher", f"{unpublished(trouble.decode())}; {remedy}", station)


def _devices(db: Database, station: str) -> Iterator[Finding]:
    now, (stored,) = db.clock.read_with([("GET", keys.devices(station))])
    devices, faults = devices_of(last_report(stored), now)
    for each in devices:
        if each.connected:
            yield ok("device", f"{quote(each.name)} is connected by {each.protocol}", station)
    for fault in faults:
        remedy = "see the log of `stepchord gateway`, and try `stepchord gateway FILE --probe`"
        yield problem("device", f"{fault}; {remedy}", station)


def _why_unread(name: str, known: Sequence[str]) -> str:
    if name in known:
        return "Its records in Redis are damaged; restore them from a backup"
    if close := get_close_matches(name, known, 1):
        return f"Redis knows no such station; did you mean {close[0]!r}?"
    return "Redis knows no such station; see `stepchord station apply --help`"
