"""Slow work, such as a proof, kept in a process of its own so that it cannot hold up an edit."""

import asyncio
import multiprocessing
import signal
from collections.abc import Callable
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess

import msgspec

# A fork begins with the text and the plug-ins as they are, and costs a few milliseconds.
_FORK = multiprocessing.get_context("fork")


class Background:
    """Runs one piece of work at a time. A new one ends the one before, which is out of date."""

    def __init__(self) -> None:
        self._running: BaseProcess | None = None

    async def run(self, work: Callable[[], object]) -> bytes | None:
        """The result of `work` as JSON, or None if it was cancelled.

        Raises `ChildProcessError` if the work failed.
        """
        self.cancel()
        reader, writer = _FORK.Pipe(duplex=False)
        process = self._running = _FORK.Process(target=_answer, args=(work, writer), daemon=True)
        process.start()
        writer.close()
        loop, ready = asyncio.get_running_loop(), asyncio.Event()
        loop.add_reader(reader, ready.set)
        try:
            await ready.wait()
            return reader.recv_bytes()
        except (EOFError, OSError):
            if self._running is process:
                raise ChildProcessError from None
            return None
        finally:
            loop.remove_reader(reader)
            reader.close()
            process.kill()

    def cancel(self) -> None:
        if self._running:
            self._running.kill()
            self._running = None


def _answer(work: Callable[[], object], writer: Connection) -> None:
    signal.set_wakeup_fd(-1)  # Or the editor would hear this process's signals as its own.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    writer.send_bytes(msgspec.json.encode(work()))
