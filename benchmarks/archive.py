"""Whether the archiver keeps up, what an archive costs the jobs, and how Redis grows without it."""

import signal
from collections.abc import Iterator
from contextlib import closing, contextmanager
from statistics import median

from sqlalchemy import func, select

from benchmarks import charts
from benchmarks.equipment import Equipment, now_ms
from benchmarks.figures import Figure, ratio
from benchmarks.readings.sensors import Sensors, watched
from benchmarks.site import Site, start_job
from stepchord.processes.roles import ARCHIVER, role_program
from store import keys
from store.archive import backlog, registration, tables
from store.archive.database import Archive
from store.archive.feed import readings_in
from store.archive.location import default_url
from tests.archive.postgresql import PostgreSQL
from tests.support.waiting import until

_ROUNDS = 5
_AT_ONCE = {1: 10_000, 20: 2_000}
"""How many messages a round has, by the number of signals in each."""
_JOBS, _STEPS = 100, 10
_SMALL_BUFFER_MB = 2


def archive_rate() -> Iterator[Figure]:
    """In turns: the archiver is frozen during a burst and then copies it, or works beside it."""
    for kind in "SQLite", "PostgreSQL":
        for signals, count in _AT_ONCE.items():
            with watched(["s"], signals) as sensors, _database(kind, sensors.site) as url:
                yield from _keeping_up(
                    f"{kind}, messages of {signals}", sensors, url, count, signals
                )


def _keeping_up(
    case: str, sensors: Sensors, url: str, count: int, signals: int
) -> Iterator[Figure]:
    site = sensors.site
    environment = site.environment | {"STEPCHORD_ARCHIVE_URL": url}
    process = site.spawn(ARCHIVER, role_program(ARCHIVER, {}).command, environment)
    (archiver,) = process.wait_ready("has taken over").family()
    taken, copied, lags = [], [], []
    for _ in range(_ROUNDS):
        archiver.send_signal(signal.SIGSTOP)
        taken.append(_burst(sensors, count))
        archiver.send_signal(signal.SIGCONT)
        copied.append(_seconds_to_catch_up(site))
        _burst(sensors, count)
        lags.append(_seconds_to_catch_up(site))
    with closing(Archive(url)) as archive, archive.reading() as connection:
        rows, gaps = (
            connection.scalar(select(func.count()).select_from(table))
            for table in (tables.readings, tables.gaps)
        )
    if gaps or rows < 0.999 * 2 * _ROUNDS * count * signals:  # By chance, a value may not change.
        raise RuntimeError(f"the archive has only {rows} readings, and {gaps} gaps")
    rates = (count * signals / median(seconds) for seconds in (copied, taken))
    yield ratio(f"Readings archived a second, to the bridge's ({case})", *rates, "/s", at_least=1)
    measure = "From the end of a burst beside the archiver until all is archived, at worst"
    yield Figure(measure, max(lags), " s")


def archive_cost() -> Iterator[Figure]:
    """In turns, with an archive registered and without. No archiver runs."""
    bursts, reactions = ([], []), ([], [])
    with watched(["s"]) as sensors:
        site, equipment = sensors.site, sensors.equipment
        with site.mes("loop", loop=charts.loop()) as mes:
            (command,) = equipment.begin(lambda: start_job(mes, "loop"))
        _burst(sensors, _AT_ONCE[1])
        for turn in range(2 * _ROUNDS):
            if registered := turn % 4 in (1, 2):
                _register(site)
            else:
                registration.detach(site.engine.db)
            bursts[registered].append(_AT_ONCE[1] / _burst(sensors, _AT_ONCE[1]))
            times, command = equipment.follow(command, 200)
            reactions[registered].extend(times)
    measure = "with an archive registered, to without"
    yield ratio(f"Readings a second {measure}", median(bursts[1]), median(bursts[0]), "/s")
    yield ratio(f"Reply to command {measure}", median(reactions[1]), median(reactions[0]))


def archive_growth() -> Iterator[Figure]:
    """What waits in Redis for an archiver that is away."""
    with watched(["s"]) as sensors:
        site = sensors.site
        _register(site)
        _burst(sensors, _AT_ONCE[1])
        each = _bytes(site, keys.ARCHIVE_READINGS) / _AT_ONCE[1]
        yield Figure("Redis's memory for a reading that waits", each, " B", "in a burst")
        _register(site, _SMALL_BUFFER_MB)
        while not backlog.lag(site.engine.db).overflowed:
            _burst(sensors, _AT_ONCE[1])
        _burst(sensors, _AT_ONCE[1])
        used = _bytes(site, keys.ARCHIVE_READINGS) / 1000
        measure = "Readings that overflow, to the room that is set"
        yield ratio(measure, used, _SMALL_BUFFER_MB * 1000, "kB", at_most=1)
        yield from _journals(site, sensors.equipment)


def _journals(site: Site, equipment: Equipment) -> Iterator[Figure]:
    mes = site.mes("line", line=charts.line(_STEPS), loop=charts.loop())
    before = _bytes(site, keys.ARCHIVE_JOURNAL)
    for _ in range(_JOBS):
        job_id = start_job(mes, "line")
        equipment.reply(equipment.follow(equipment.take(), _STEPS - 1)[1])
        mes.wait_result(job_id)
        mes.clear(job_id)
    after = _bytes(site, keys.ARCHIVE_JOURNAL)
    measure = f"Redis's memory for a job of {_STEPS} steps that waits, from Store to Clear"
    yield Figure(measure, (after - before) / _JOBS / 1000, " kB", f"{_JOBS} jobs")
    start_job(mes, "loop")
    equipment.follow(equipment.take(), steps := _JOBS * _STEPS)
    each = (_bytes(site, keys.ARCHIVE_JOURNAL) - after) / steps / 1000
    yield Figure("The same for one step with one command", each, " kB", f"{steps:,} steps")


ALL = (archive_rate, archive_cost, archive_growth)


@contextmanager
def _database(kind: str, site: Site) -> Iterator[str]:
    if kind == "SQLite":
        yield default_url(site.directory)
    else:
        with PostgreSQL(durable=True) as server:
            yield server.url()


def _register(site: Site, megabytes: int = 100) -> None:
    registration.register(site.engine.db, "away", "sqlite:///away", readings_in(megabytes))


def _burst(sensors: Sensors, count: int) -> float:
    """The seconds from the first of many messages to the command that the last one causes."""
    ordinary = [sensors.ordinary("s") for _ in range(count - 1)]
    sending = sensors.sender.send([*ordinary, sensors.decisive("s")])
    return (sensors.next_command("s").at - sending.sent.result().began) / 1000


def _seconds_to_catch_up(site: Site) -> float:
    began = now_ms()
    until(lambda: site.engine.db.redis.xlen(keys.ARCHIVE_READINGS) == 1, 120)
    return (now_ms() - began) / 1000


def _bytes(site: Site, key: str) -> int:
    return site.engine.db.redis.memory_usage(key, samples=0) or 0
