"""Handing shared equipment from one job to the next."""

import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from statistics import median

from benchmarks import charts
from benchmarks.equipment import Equipment
from benchmarks.figures import Figure, ratio
from benchmarks.site import Site, start_job
from stepchord.operating.resources import resources

_WAITING = (2, 200)
_HAND_OVERS = 200
_SETTLE_SECONDS = 0.02


def hand_over() -> Iterator[Figure]:
    """From the reply to the owner's stop command to the next owner's first command."""
    times = defaultdict(list)
    with Site() as site, ExitStack() as links:
        site.with_servers().start()
        jobs = {}
        for waiting in (0, *_WAITING):
            station = f"s{waiting}"
            mes = site.mes(station, chart=charts.sharing(station) if waiting else charts.loop())
            equipment = links.enter_context(Equipment(site.settings.mqtt, station))
            (command,) = equipment.begin(partial(start_job, mes, "chart"))
            for _ in range(waiting):
                start_job(mes, "chart")
            jobs[waiting] = equipment, command
        while sum(each.queue_length for each in resources(site.engine.db, 0)) < sum(_WAITING):
            time.sleep(_SETTLE_SECONDS)
        for _ in range(_HAND_OVERS):
            for waiting, (equipment, command) in jobs.items():
                _, last = equipment.follow(command, 1)
                time.sleep(_SETTLE_SECONDS)  # All are timed from rest.
                took, following = equipment.follow(last, 1)
                if waiting and following.job == last.job:
                    raise RuntimeError("the pump did not change hands")
                times[waiting] += took
                jobs[waiting] = equipment, following
                time.sleep(_SETTLE_SECONDS)
    for waiting in _WAITING:
        measure = f"A hand-over with {waiting} jobs waiting, to a plain step"
        yield ratio(measure, median(times[waiting]), median(times[0]), at_most=3)
