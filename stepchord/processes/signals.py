"""Ending a command in good order when it is asked to."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress


class _Signalled(BaseException):
    pass


@contextmanager
def until_signalled() -> Iterator[None]:
    """Leave the block at the first SIGINT, SIGTERM or SIGHUP. Later ones cannot break clean-up."""
    signalled = False

    def leave(*_: object) -> None:
        nonlocal signalled
        if not signalled:
            signalled = True
            raise _Signalled

    numbers = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # else we run under nohup
        numbers.append(signal.SIGHUP)
    before = {number: signal.signal(number, leave) for number in numbers}
    try:
        with suppress(_Signalled):
            yield
    finally:
        if not signalled:
            for number, handler in before.items():
                signal.signal(number, handler)
