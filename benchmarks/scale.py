"""200 stations on two sets of bridges, with workers that come and go while jobs run."""

import threading
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from benchmarks import charts
from benchmarks.equipment import Equipment, now_ms
from benchmarks.figures import Figure
from benchmarks.processes import Process
from benchmarks.site import Site, start_job
from stepchord.mes.client import MesClient
from stepchord.processes.roles import BRIDGES

STATIONS = [f"station-{number}" for number in range(200)]
_HALVES = (STATIONS[:100], STATIONS[100:])
_STEPS = 40


def scale() -> Iterator[Figure]:
    with Site() as site:
        site.with_servers().start(("beat",))
        bridges = [site.role(role, half) for half in _HALVES for role in BRIDGES]
        workers = [site.role("worker", half) for half in _HALVES]
        for process in (*bridges, *workers):
            process.wait_ready()
        for station in STATIONS:
            site.mes(station, line=charts.line(_STEPS)).close()

        def start(station: str) -> str:
            with MesClient(site.settings.mqtt, station) as mes:
                return start_job(mes, "line")

        def outcome(station: str, job: str) -> object:
            with MesClient(site.settings.mqtt, station) as mes:
                return mes.wait_result(job, 60).outcome

        def run_a_job_at_each() -> tuple[float, float]:
            """Gives the steps a second, and the longest wait for a command in milliseconds."""
            with Equipment(site.settings.mqtt, "+") as equipment:
                jobs = list(map(start, STATIONS))
                seen: Counter[bytes] = Counter()
                replied: dict[str, float] = {}
                began, longest = now_ms(), 0.0
                while len(seen) < len(jobs) * _STEPS:
                    command = equipment.take()
                    seen[command.message.correlation_data] += 1
                    longest = max(longest, command.at - replied.get(command.job, command.at))
                    replied[command.job] = equipment.reply(command)
                rate = len(seen) * 1000 / (now_ms() - began)
            outcomes = set(map(outcome, STATIONS, jobs))
            if outcomes != {"completed"} or max(seen.values()) > 1:
                raise RuntimeError(
                    f"outcomes {outcomes}; a command came {max(seen.values())} times"
                )
            return rate, longest

        groups = {"Redis": [site.redis], "the bridges": bridges, "the workers": workers}
        before, commands = _cpu(groups), _redis_commands(site)
        rate, _ = run_a_job_at_each()
        steps = len(STATIONS) * _STEPS
        spent = {name: (cpu - before[name]) * 1000 / steps for name, cpu in _cpu(groups).items()}
        commands = _redis_commands(site) - commands

        done = threading.Event()
        with ThreadPoolExecutor(1) as background:
            churning = background.submit(_churn, site, workers, done)
            try:
                churned_rate, longest = run_a_job_at_each()
            finally:
                done.set()

    basis = f"{steps:,} steps; every job completed, no command came twice"
    yield Figure("Steps a second at 200 stations", rate, "", basis)
    basis = f"{churning.result()} workers replaced; longest wait for a command {longest:,.0f} ms"
    yield Figure("The same while workers come and go", churned_rate, "", basis)
    for name, milliseconds in spent.items():
        yield Figure(f"CPU of {name} for a step", milliseconds, " ms")
    yield Figure("Redis commands for a step", commands / steps, "", "those inside scripts too")


def _churn(site: Site, workers: list[Process], done: threading.Event) -> int:
    """Add a worker for half of the stations, then remove the old one; and so on, in turns."""
    replaced = 0
    while not done.is_set():
        half = replaced % 2
        old, workers[half] = workers[half], site.role("worker", _HALVES[half]).wait_ready()
        old.stop()
        replaced += 1
    return replaced


def _cpu(groups: dict[str, list[Process]]) -> dict[str, float]:
    return {name: sum(each.cpu_seconds() for each in group) for name, group in groups.items()}


def _redis_commands(site: Site) -> int:
    info: Any = site.engine.db.redis.info("stats")
    return int(info["total_commands_processed"])
