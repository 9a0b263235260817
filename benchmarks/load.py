"""How a station fares while others wait or work, and how late timeouts are."""

import time
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from statistics import median
from typing import Any

from benchmarks import charts
from benchmarks.equipment import Equipment, now_ms
from benchmarks.figures import Figure, p99, ratio
from benchmarks.site import Site, start_job
from benchmarks.speed import JOBS, ROUNDS, STEPS, reactions
from engine.sweeper import sweep
from store.monitoring import counters

_FEW, _MANY = 10, 10_000
_TIMEOUTS = 400
_TIMEOUT_SECONDS = 1.0


def waiting() -> Iterator[Figure]:
    """Two plants side by side: one with 10 axle jobs waiting in their branch, one with 10,000."""
    times, sweeps, starts = defaultdict(list), defaultdict(list), {}
    with Site() as few, Site() as many:
        sites = {_FEW: few, _MANY: many}
        for count, site in sites.items():
            site.with_servers().start()
            mes = site.mes("s", line=charts.line(STEPS), axle=charts.axle())
            starts[count] = partial(start_job, mes, "line")
            before = used_memory(site)
            with Equipment(site.settings.mqtt, "s") as equipment:
                for _ in range(count):
                    equipment.follow(equipment.begin(partial(start_job, mes, "axle"))[0], 1)
            kib = (used_memory(site) - before) / count / 1024
        for _ in range(ROUNDS):
            for count, site in sites.items():
                times[count] += reactions(site, "s", starts[count])
                sweeps[count] += (_time_a_sweep(site) for _ in range(STEPS))
    for measure, of in {"Reaction": times, "A sweep": sweeps}.items():
        slow, fast = median(of[_MANY]), median(of[_FEW])
        yield ratio(f"{measure} with 10,000 jobs waiting, to that with 10", slow, fast, at_most=1.2)
    yield Figure("Redis for each waiting axle job", kib, " KiB", "10,000 jobs", at_most=20)


def flood() -> Iterator[Figure]:
    """Another station runs 20 loops that wait for nothing, so its worker is never idle."""
    quiet, flooded, rates = [], [], []
    with Site() as site:
        site.with_servers().start(("beat", "mes", "equipment", "publisher"))
        for station in ("s", "noisy"):
            site.role("worker", [station]).wait_ready()
        start = partial(start_job, site.mes("s", line=charts.line(STEPS)), "line")
        noisy = site.mes("noisy", spin=charts.spinning())
        reactions(site, "s", start)  # To warm up.
        for _ in range(ROUNDS):
            quiet += reactions(site, "s", start)
            jobs = [start_job(noisy, "spin") for _ in range(JOBS)]
            began, steps = now_ms(), _steps(site, "noisy")
            flooded += reactions(site, "s", start)
            rates.append((_steps(site, "noisy") - steps) * 1000 / (now_ms() - began))
            for job in jobs:
                noisy.abort(job)
            noisy.wait_result(jobs[-1])
    measure = f"Reaction while another station does {median(rates):,.0f} steps a second, to quiet"
    yield ratio(measure, median(flooded), median(quiet), at_most=2)


def timeouts() -> Iterator[Figure]:
    """From a command's deadline to the stop command that follows its abort."""
    opened: dict[str, float] = {}
    late: list[float] = []
    with Site() as site:
        site.with_servers().start()
        mes = site.mes("s", stuck=charts.unanswered(_TIMEOUT_SECONDS))
        with Equipment(site.settings.mqtt, "s") as equipment:
            started, next_start = 0, now_ms()
            while len(late) < _TIMEOUTS:
                if started < _TIMEOUTS and now_ms() >= next_start:
                    start_job(mes, "stuck")
                    started, next_start = started + 1, next_start + 37  # Out of step with sweeps.
                if (command := equipment.take_within(0.001)) and command.type == "open":
                    opened[command.job] = command.at
                elif command:
                    late.append(command.at - opened[command.job] - _TIMEOUT_SECONDS * 1000)
                    equipment.reply(command)
        period = site.settings.sweep_seconds * 1000
    basis = f"{_TIMEOUTS} timeouts, median {median(late):.0f} ms, a sweep every {period:g} ms"
    measure = "A timeout's lateness, 99th percentile"
    yield Figure(measure, p99(late), " ms", basis, at_most=period + 100)


def used_memory(site: Site) -> int:
    info: Any = site.engine.db.redis.info("memory")
    return int(info["used_memory"])


def _steps(site: Site, station: str) -> int:
    return counters.read(site.engine.db, station).steps.at_most[-1]


def _time_a_sweep(site: Site) -> float:
    began = time.perf_counter()
    sweep(site.engine)
    return (time.perf_counter() - began) * 1000
