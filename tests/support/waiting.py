"""Waiting on a condition instead of sleeping."""

import time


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
