"""Runs a real role in a forked process, with a watcher at the fault points."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import Counter
from dataclasses import dataclass

from stepchord.cli import main
from stepchord.processes.roles import ARCHIVER, BRIDGES
from store.redis import faultpoints


@dataclass(frozen=True)
class Fault:
    """A process signals itself when it comes to this point for the `nth` time.

    `role` is the process's own, or `clock` for the thread of beat that sends the ticks.
    """

    role: str
    point: faultpoints.Point
    nth: int = 1
    number: signal.Signals = signal.SIGKILL

    def __str__(self):
        return f"{self.role}-{self.point}-{self.nth}"


def run_role(role, options, environment, log, trace, fault, prepare):
    os.setpgid(0, 0)
    threading.Thread(target=_die_with_the_tests, daemon=True).start()
    os.environ.clear()
    os.environ.update(environment)
    output = os.open(log, os.O_WRONLY | os.O_APPEND)
    os.dup2(output, sys.stdout.fileno())
    os.dup2(output, sys.stderr.fileno())
    traced = os.open(trace, os.O_WRONLY | os.O_APPEND)
    counts = Counter()

    def watch(point):
        ticking = role == "beat" and threading.current_thread() is not threading.main_thread()
        place = ("clock" if ticking else role, point)
        counts[place] += 1
        os.write(traced, f"{' '.join(place)}\n".encode())
        if fault and (*place, counts[place]) == (fault.role, fault.point, fault.nth):
            os.kill(os.getpid(), fault.number)

    faultpoints.watchers.append(watch)
    if prepare:
        prepare()
    main(
        [*(["bridge"] if role in (*BRIDGES, ARCHIVER) else []), role, *options],
        prog_name="stepchord",
    )


def _die_with_the_tests():
    multiprocessing.parent_process().join()
    os.killpg(0, signal.SIGKILL)
