"""What it costs to wait for replicas."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from statistics import median

from benchmarks import charts
from benchmarks.equipment import Equipment
from benchmarks.figures import Figure, ratio
from benchmarks.site import Site, start_job
from benchmarks.speed import JOBS, ROUNDS, STEPS, reactions
from stepchord.servers.ports import free_port
from stepchord.servers.programs import mqtt_server
from tests.support.replicated import MASTER, Replicated

_RACED_STEPS = 40
_PLANTS = {"one Redis": None, "0 of 2 replicas": 0, "1 of 2 replicas": 1, "2 of 2 replicas": 2}


def replicas() -> Iterator[Figure]:
    """Plants with Sentinels and each number of required replicas, against one with one Redis."""
    times, rates = defaultdict(list), defaultdict(list)
    with ExitStack() as stack:
        sites = {name: _plant(stack.enter_context(Site()), n) for name, n in _PLANTS.items()}
        starts = {
            name: partial(start_job, site.mes("s", line=charts.line(STEPS)), "line")
            for name, site in sites.items()
        }
        for _ in range(ROUNDS):
            for name, site in sites.items():
                times[name] += reactions(site, "s", starts[name])
        for _ in range(3):
            for name, site in sites.items():
                with Equipment(site.settings.mqtt, "s") as equipment:
                    for _ in range(JOBS):
                        starts[name]()
                    first = [equipment.take() for _ in range(JOBS)]
                    rates[name].append(equipment.race(first, _RACED_STEPS)[0])
    alone, *others = _PLANTS
    for name in others:
        yield ratio(f"Reaction with {name}, to {alone}", median(times[name]), median(times[alone]))
    for name in others:
        ours, theirs = median(rates[name]), median(rates[alone])
        yield ratio(f"Steps a second with {name}, to {alone}", ours, theirs, "/s")


def _plant(site: Site, required: int | None) -> Site:
    if required is None:
        site.with_servers()
    else:
        redises = site.enter_context(Replicated(site.directory)).start()
        broker = mqtt_server(site.directory / "mqtt", free_port())
        site.serve(broker)
        site.use(
            redis_url=redises.url, redis_master=MASTER, redis_replicas=required, mqtt_url=broker.url
        )
    site.start()
    return site
