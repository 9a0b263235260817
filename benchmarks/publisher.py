"""What one change costs the publisher as the backlog grows: `python -m benchmarks.publisher`."""

import tempfile
import time
from pathlib import Path
from statistics import mean, median

from engine.apply import Engine
from engine.settings import Settings
from stepchord.servers.programs import mqtt_server, redis_server
from tests.publisher.jobs import Jobs
from tests.publisher.rig import Rig
from tests.support.servers import serving

BACKLOGS = (100, 1_000, 10_000)
PROBES = 20
JOBS_PER_COMMIT = 100


def with_backlog(engine: Engine, size: int) -> Jobs:
    jobs = Jobs(engine, f"backlog-{size}")
    for first in range(0, size, JOBS_PER_COMMIT):
        jobs.finish(*(f"job-{number}" for number in range(first, first + JOBS_PER_COMMIT)))
    return jobs


def measure(engine: Engine) -> None:
    stations = {size: with_backlog(engine, size) for size in BACKLOGS}
    costs: dict[int, list[tuple[int, float]]] = {size: [] for size in BACKLOGS}
    with Rig(engine) as rig:
        rig.catch_up(*(jobs.station for jobs in stations.values()))
        for probe in range(PROBES):  # In turns, so that other load weighs on all alike.
            for size, jobs in stations.items():
                costs[size] += rig.cost_of_a_job(jobs, f"probe-{probe}")

    times = {size: median(seconds for _, seconds in costs[size]) for size in BACKLOGS}
    print("uncleared jobs  Redis calls per change  time per change")
    for size in BACKLOGS:
        calls, ratio = mean(calls for calls, _ in costs[size]), times[size] / times[BACKLOGS[0]]
        print(f"{size:14,}  {calls:22.1f}  {ratio:14.1f}x")


def main() -> None:
    began = time.monotonic()
    with (
        tempfile.TemporaryDirectory() as directory,
        serving(redis_server, Path(directory, "redis")) as redis,
        serving(mqtt_server, Path(directory, "mqtt")) as broker,
    ):
        measure(Engine(Settings(redis_url=redis.url, mqtt_url=broker.url)))
    print(f"measured in {time.monotonic() - began:.0f} s")


if __name__ == "__main__":
    main()
