"""The gateway's time, and waiting for something to change."""

import asyncio
import time

_DATE_AT_ZERO = time.time() - time.monotonic()


def now() -> float:
    """Seconds since 1970. It never jumps while we run, and still makes sense after a restart."""
    return _DATE_AT_ZERO + time.monotonic()


class Changes:
    """Wakes all who wait, each time that something has changed."""

    def __init__(self) -> None:
        self._waiters: set[asyncio.Future[None]] = set()

    def notify(self) -> None:
        for waiter in self._waiters:
            if not waiter.done():
                waiter.set_result(None)

    async def wait(self, at_most: float) -> None:
        self._waiters.add(waiter := asyncio.get_running_loop().create_future())
        try:
            await asyncio.wait([waiter], timeout=at_most)
        finally:
            self._waiters.remove(waiter)
