"""Reaction and throughput. Whatever is compared takes turns, so other load weighs on all alike."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from statistics import median

from benchmarks import charts
from benchmarks.equipment import Equipment
from benchmarks.figures import Figure, p99, ratio
from benchmarks.site import Site, start_job
from benchmarks.yardsticks.starting import start_dbos, start_relay

STEPS = 200
ROUNDS = 5
JOBS = 20
_RACED_STEPS = 40
_SETTLE_SECONDS = 0.02


def reactions(site: Site, station: str, start: Callable[[], object]) -> list[float]:
    """Of a new job's `STEPS` steps."""
    with Equipment(site.settings.mqtt, station) as equipment:
        (first,) = equipment.begin(start)
        return equipment.follow(first, STEPS - 1)[0]


def yardsticks() -> Iterator[Figure]:
    """Against a bare Celery relay."""
    return _against("relay", start_relay, "the relay's", slowest=1.4, fewest=0.8)


def dbos() -> Iterator[Figure]:
    """Against DBOS, which needs Postgres."""
    return _against("dbos", start_dbos, "DBOS's", slowest=0.5, fewest=2)


def _against(
    other: str,
    start_other: Callable[[Site], Callable[[], None]],
    name: str,
    *,
    slowest: float,
    fewest: float,
) -> Iterator[Figure]:
    """Our reaction and throughput, to those of what serves the station `other`."""
    with Site() as site:
        site.with_servers().start()
        ours = partial(start_job, site.mes("ours", line=charts.line(STEPS)), "line")
        starts = {"ours": ours, other: start_other(site)}
        times, rates = defaultdict(list), defaultdict(list)
        for station, start in starts.items():
            reactions(site, station, start)  # To warm up.
        for _ in range(ROUNDS):
            for station, start in starts.items():
                times[station] += reactions(site, station, start)
        for _ in range(3):
            for station, start in starts.items():
                with Equipment(site.settings.mqtt, station) as equipment:
                    for _ in range(JOBS):
                        start()
                    first = [equipment.take() for _ in range(JOBS)]
                    rates[station].append(equipment.race(first, _RACED_STEPS)[0])

    took = {station: median(each) for station, each in times.items()}
    rate = {station: median(each) for station, each in rates.items()}
    reaction, throughput = "Reply to next command, median", "Steps a second, 20 jobs at once"
    yield ratio(f"{reaction}, to {name}", took["ours"], took[other], at_most=slowest)
    yield ratio("Our 99th percentile, to our median", p99(times["ours"]), took["ours"], at_most=3)
    yield ratio(f"{throughput}, to {name}", rate["ours"], rate[other], "/s", at_least=fewest)


def join() -> Iterator[Figure]:
    """From the last leg's reply to the command after the join."""
    plain, joined = [], []
    with Site() as site:
        site.with_servers().start()
        mes = site.mes("s", forks=charts.fork_loop())
        with Equipment(site.settings.mqtt, "s") as equipment:
            (command,) = equipment.begin(partial(start_job, mes, "forks"))
            for _ in range(STEPS):
                time.sleep(_SETTLE_SECONDS)  # Both are timed from rest.
                times, split = equipment.follow(command, 1)
                plain += times
                equipment.reply(split)
                first, last = equipment.take(), equipment.take()
                equipment.reply(first)
                time.sleep(_SETTLE_SECONDS)
                times, after = equipment.follow(last, 1)
                joined += times
                _, command = equipment.follow(after, 1)
    measure = "Last leg's reply to the command after the join, to a plain step"
    yield ratio(measure, median(joined), median(plain), at_most=2.5)


def size() -> Iterator[Figure]:
    """A step in a large recipe, and late in a long loop."""
    times = defaultdict(list)
    with Site() as site:
        site.with_servers().start()
        mes = site.mes("s", small=charts.line(STEPS), large=charts.line(5000), loop=charts.loop())
        with Equipment(site.settings.mqtt, "s") as equipment:
            (looping,) = equipment.begin(partial(start_job, mes, "loop"))
            looping = equipment.follow(looping, 2 * 10_000)[1]  # Two steps a round.
            (large,) = equipment.begin(partial(start_job, mes, "large"))
            large = equipment.follow(large, 2_500)[1]
            for _ in range(ROUNDS):
                (small,) = equipment.begin(partial(start_job, mes, "small"))
                times["small"] += equipment.follow(small, STEPS - 1)[0]
                measured, large = equipment.follow(large, STEPS)
                times["large"] += measured
                measured, looping = equipment.follow(looping, STEPS)
                times["loop"] += measured
    small, large, loop = (median(times[name]) for name in ("small", "large", "loop"))
    yield ratio("A step in a 5,000-step recipe, to one in a small one", large, small, at_most=1.2)
    yield ratio("A step on visit 10,000 of a loop, to a fresh one", loop, small, at_most=1.2)
