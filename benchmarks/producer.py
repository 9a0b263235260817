"""What Celery's own producer and backend cost in a reaction.

The equipment bridge and the worker are started through this module, which times those calls in
place. In a loop of their own they would seem much cheaper, as all their code stays in the cache.
"""

import json
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

from celery.signals import before_task_publish

from benchmarks import charts
from benchmarks.figures import Figure, ratio
from benchmarks.site import Site, start_job
from benchmarks.speed import ROUNDS, STEPS, reactions
from engine.celery import dispatch, monitor, protocol
from stepchord.cli import main

_TIMED = {
    "task": (dispatch, "send"),
    "result": (monitor, "_succeeded"),
    "events": (protocol, "send_events"),
}
_WORDS = {"equipment": ["bridge", "equipment"], "worker": ["worker"]}


def producer() -> Iterator[Figure]:
    """CPU time in making a step's task, its result and its events."""
    yield from _measure("the direct way", watched=False, at_most=0.1)
    yield from _measure("by `apply_async`", watched=True, at_most=None)


def _measure(way: str, *, watched: bool, at_most: float | None) -> Iterator[Figure]:
    with Site() as site:
        site.with_servers().start(("beat", "mes", "publisher"))
        files = {role: site.directory / f"{role}.times" for role in _WORDS}
        module = sys.executable, "-m", __name__
        timed = [
            site.spawn(role, [*module, str(files[role]), str(watched), *words])
            for role, words in _WORDS.items()
        ]
        for process in timed:
            process.wait_ready()
        start = partial(start_job, site.mes("s", line=charts.line(STEPS)), "line")
        reactions(site, "s", start)  # To warm up.
        cpu = -sum(process.cpu_seconds() for process in timed)
        times = [each for _ in range(ROUNDS) for each in reactions(site, "s", start)]
        cpu += sum(process.cpu_seconds() for process in timed)
        for process in timed:
            process.stop()
        spent: dict[str, float] = defaultdict(float)
        for file in files.values():
            for part, calls in json.loads(file.read_text()).items():
                spent[part] += sum(calls) * 1000 / ((ROUNDS + 1) * STEPS)

    reaction, total = median(times), sum(spent.values())
    for part in _TIMED:
        yield ratio(f"Tasks sent {way}: a step's {part}, to a reaction", spent[part], reaction)
    yield ratio("All three, to a reaction", total, reaction, at_most=at_most)
    measure = "All three, to the CPU time of a step in the bridge and the worker"
    yield ratio(measure, total, cpu * 1000 / (ROUNDS * STEPS))


def _run_timed(file: Path, *, watched: bool) -> None:
    """Run the role that the command line names, and write each call's CPU time to a file."""
    spent: dict[str, list[float]] = defaultdict(list)

    def timed(part: str, function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        began = time.thread_time()
        try:
            return function(*arguments, **options)
        finally:
            spent[part].append(time.thread_time() - began)

    for part, (module, name) in _TIMED.items():
        setattr(module, name, partial(timed, part, getattr(module, name)))
    if watched:
        before_task_publish.connect(lambda **_: None, weak=False)
    try:
        main()
    finally:
        file.write_text(json.dumps(spent))


if __name__ == "__main__":
    _run_timed(Path(sys.argv.pop(1)), watched=sys.argv.pop(1) == "True")
