"""Waiting on a condition instead of sleeping."""

import signal
import time

import psutil


def until(condition, timeout=20, what=None):
    """Return the first true value of `condition()`, or fail after `timeout` seconds."""
    __tracebackhide__ = True
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        if time.monotonic() > deadline:
            what = what or getattr(condition, "__qualname__", condition)
            raise AssertionError(f"waited {timeout:g} s for {what}; last saw {value!r}")
        time.sleep(0.01)
    return value


def freeze(child):
    """SIGSTOP takes effect a moment after it is sent, and on each thread in turn."""
    child.send(signal.SIGSTOP)
    process = psutil.Process(child.pid)

    def stands():
        threads = [each.id for each in process.threads()] if psutil.LINUX else [child.pid]
        return all(psutil.Process(each).status() == psutil.STATUS_STOPPED for each in threads)

    until(stands)
