"""A branch of 100 legs against one of 10. If an input costs only what it touches, that is 10."""

import json
import subprocess
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median

from benchmarks import charts
from benchmarks.equipment import Equipment, now_ms
from benchmarks.figures import Figure, ratio
from benchmarks.site import Site, start_job
from stepchord.mes.client import MesClient
from stepchord.simulator.simulation import simulate
from stepchord.simulator.suite import load_suite

_LEGS = (10, 100)
_STEPS = 10
_ROUNDS = 5


def legs() -> Iterator[Figure]:
    with Site() as site:
        site.with_servers().start()
        recipes = {f"legs{count}": charts.branch(count, _STEPS) for count in _LEGS}
        mes = site.mes("s", **recipes)
        ways: dict[str, Callable[[int], object]] = {
            "`stepchord simulate`": lambda count: _command(site.directory / f"legs{count}.json"),
            "the same without starting Python": lambda n: _simulate(
                site.directory / f"legs{n}.json"
            ),
            "a live job": partial(_live, site, mes),
        }
        for name, recipe in recipes.items():
            (site.directory / f"{name}.json").write_text(json.dumps(recipe))
        for name, run in ways.items():
            times = defaultdict(list)
            for count in _LEGS * _ROUNDS:
                began = now_ms()
                run(count)
                times[count].append(now_ms() - began)
            few, many = (median(times[count]) for count in _LEGS)
            yield ratio(f"100 legs of ten steps, to 10 legs: {name}", many, few, at_most=12)


def _command(file: Path) -> None:
    command = [sys.executable, "-m", "stepchord", "simulate", "--quiet", str(file)]
    subprocess.run(command, check=True, capture_output=True)


def _simulate(file: Path) -> None:
    suite = load_suite(file)
    if (outcome := simulate(suite, suite.cases["dry run"]).outcome) != "completed":
        raise RuntimeError(f"the simulated job's outcome is {outcome}")


def _live(site: Site, mes: MesClient, count: int) -> None:
    with Equipment(site.settings.mqtt, "s") as equipment:
        job = start_job(mes, f"legs{count}")
        for _ in range(count * _STEPS * 2):  # Each step has a start and a stop.
            equipment.reply(equipment.take())
        equipment.reply(equipment.take())
        if (outcome := mes.wait_result(job, 60).outcome) != "completed":
            raise RuntimeError(f"the job's outcome is {outcome}")
