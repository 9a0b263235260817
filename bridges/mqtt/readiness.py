"""Waiting until a socket can be read or written.

`select.select` fails on a descriptor above 1023, and a busy program that uses our client may well
have that many. So `poll` is used wherever the system has it.
"""

import selectors
from collections.abc import Sequence
from typing import Protocol

_Selector = getattr(selectors, "PollSelector", selectors.SelectSelector)


class Selectable(Protocol):
    def fileno(self) -> int: ...


def wait_until_ready(
    ours: Selectable, timeout: float, *, writing: bool, also: Sequence[Selectable] = ()
) -> tuple[bool, bool]:
    """Returns whether `ours` can be read and, if we are `writing`, whether it can be written.

    The wait also ends when one of `also` can be read.
    """
    with _Selector() as selector:
        selector.register(ours, selectors.EVENT_READ | (selectors.EVENT_WRITE if writing else 0))
        for each in also:
            selector.register(each, selectors.EVENT_READ)
        events = sum(events for key, events in selector.select(timeout) if key.fileobj is ours)
    return bool(events & selectors.EVENT_READ), bool(events & selectors.EVENT_WRITE)
