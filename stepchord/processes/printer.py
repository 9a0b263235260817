"""Printing that never makes the caller wait.

If relaying blocked on a paused terminal or an unread pipe, the children's own pipes would fill,
and the plant would stand still in mid-step. Lines are dropped instead, and counted.
"""

import os
import queue
import threading
from contextlib import suppress
from typing import Self


class Printer:
    def __init__(self, descriptor: int = 1, backlog: int = 10_000) -> None:
        self._descriptor = descriptor
        self._backlog = backlog
        self._dropped = 0
        self._counting = threading.Lock()
        self._lines: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        self._writer = threading.Thread(target=self._write, daemon=True)

    def __enter__(self) -> Self:
        self._writer.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._lines.put(None)
        self._writer.join(timeout=2)

    def print(self, line: str) -> None:
        """Print a line that is never dropped."""
        self._lines.put(line)

    def relay(self, name: str, line: str) -> None:
        with self._counting:
            if self._lines.qsize() >= self._backlog:
                self._dropped += 1
                return
            if self._dropped:
                self.print(f"({self._dropped} lines dropped: nothing was reading this output)")
                self._dropped = 0
            self.print(f"{name:<9} | {line}")

    def _write(self) -> None:
        while (line := self._lines.get()) is not None:
            rest = f"{line}\n".encode(errors="replace")
            with suppress(OSError):  # the terminal or the reader is gone
                while rest:
                    rest = rest[os.write(self._descriptor, rest) :]
