"""The moments at which a crash matters: just before and just after each act that others can see.

They do nothing in a plant. A test gives a process a watcher that kills it at one of them.
"""

from collections.abc import Callable
from enum import StrEnum


class Point(StrEnum):
    BEFORE_COMMIT = "before_commit"
    AFTER_COMMIT = "after_commit"
    BEFORE_TASK_SEND = "before_task_send"
    """Tasks are sent by commits. This point and the next lie around each commit that sends one."""
    AFTER_TASK_SEND = "after_task_send"
    TASK_TAKEN = "task_taken"
    """A worker has taken a task from its queue, and has done nothing with it yet."""
    BEFORE_CHORD_REPORT = "before_chord_report"
    AFTER_CHORD_REPORT = "after_chord_report"
    BEFORE_PUBLISH = "before_publish"
    AFTER_PUBLISH = "after_publish"
    BEFORE_ACKNOWLEDGE = "before_acknowledge"
    AFTER_ACKNOWLEDGE = "after_acknowledge"
    BEFORE_DEVICE_WRITE = "before_device_write"
    AFTER_DEVICE_WRITE = "after_device_write"


watchers: list[Callable[[Point], None]] = []


def reach(point: Point) -> None:
    for watcher in watchers:
        watcher(point)
