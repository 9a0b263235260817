"""The one thread on which the MES, the equipment and the killing take turns."""

import heapq
import time
from contextlib import suppress
from itertools import count
from queue import Empty, SimpleQueue

from tests.storm.transcript import Entry


class Loop:
    def __init__(self):
        self.transcript = []
        self._posted = SimpleQueue()
        self._timers = []
        self._numbers = count()

    def note(self, kind, *details):
        """Any thread may call this."""
        self.transcript.append(entry := Entry(time.time(), kind, *details))
        return entry

    def post(self, function, *arguments):
        """Any thread may call this."""
        self._posted.put((function, arguments))

    def after(self, seconds, function, *arguments):
        due = time.monotonic() + seconds
        heapq.heappush(self._timers, (due, next(self._numbers), function, arguments))

    def run(self, until=lambda: False, seconds=float("inf")):
        """Gives whether `until` came true in time."""
        end = time.monotonic() + seconds
        while not until():
            if (now := time.monotonic()) > end:
                return False
            if self._timers and self._timers[0][0] <= now:
                *_, function, arguments = heapq.heappop(self._timers)
                self.post(function, *arguments)
                continue
            wait = min(self._timers[0][0] - now, 0.1) if self._timers else 0.1
            function = None
            with suppress(Empty):
                function, arguments = self._posted.get(timeout=wait)
            if function:
                function(*arguments)
        return True
