"""The memory and the idle CPU of `stepchord up`, with its own servers and Flower."""

import re
import sys
import time
from collections.abc import Iterator
from functools import partial

from benchmarks import charts
from benchmarks.equipment import Equipment
from benchmarks.figures import Figure, ratio
from benchmarks.site import Site, start_job
from benchmarks.speed import JOBS
from stepchord.servers.ports import free_port
from tests.support.plant import environment_with

_IDLE_SECONDS = 30
_LAP = 25_000
"""The first fills what is bounded: Flower's list of tasks, and the jobs' journals."""


def footprint() -> Iterator[Figure]:
    with Site() as site:
        environment = environment_with(data_dir=site.directory / "data", flower_port=free_port())
        up = site.spawn("up", [sys.executable, "-m", "stepchord", "up"], environment)
        said = up.wait_ready(r"(?m)^ready").log.read_text()
        urls = {kind: re.findall(rf"{kind}://[\w.:/]+", said)[0] for kind in ("redis", "mqtt")}
        site.use(redis_url=urls["redis"], mqtt_url=urls["mqtt"])
        mes = site.mes("s", loop=charts.loop())
        at_start = up.pss_mib()

        before = up.cpu_seconds()
        time.sleep(_IDLE_SECONDS)
        idle = (up.cpu_seconds() - before) / _IDLE_SECONDS * 100

        sizes = []
        with Equipment(site.settings.mqtt, "s") as equipment:
            commands = equipment.begin(partial(start_job, mes, "loop"), JOBS)
            for _ in range(3):
                _, commands = equipment.race(commands, _LAP // JOBS)
                sizes.append(up.pss_mib())
    basis = f"{at_start:.0f} at the start; {', '.join(f'{size:.0f}' for size in sizes)} after each"
    yield Figure("Memory of `up` (PSS), highest", max(sizes), " MiB", f"{basis} 25,000 steps", 500)
    yield ratio("The same after 75,000 steps, to 25,000", sizes[2], sizes[0], "MiB", at_most=1.05)
    yield Figure("CPU of `up` when idle", idle, " % of a core", f"{_IDLE_SECONDS} s", at_most=5)
