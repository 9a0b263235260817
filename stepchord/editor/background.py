"""Slow work, such as a proof, kept in a process of its own so that it cannot hold up an edit."""

import asyncio
import multiprocessing
import signal
from collections.abc import AsyncIterator, Callable, Iterable
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess

import msgspec

# A fork begins with the text and the plug-ins as they are, and costs a few milliseconds.
_FORK = multiprocessing.get_context("fork")


class Background:
    """Runs one piece of work at a time. A new one ends the one before, which is out of date."""

    def __init__(self) -> None:
        self._running: BaseProcess | None = None

    async def results(self, work: Callable[[], Iterable[object]]) -> AsyncIterator[bytes]:
        """Each result of `work` as JSON, as it comes. They end early if the work is cancelled.

        Raises `ChildProcessError` if the work failed.
        """
        self.cancel()
        reader, writer = _FORK.Pipe(duplex=False)
        process = _FORK.Process(target=_answer, args=(work, reader, writer), daemon=True)
        process.start()
        self._running = process
        writer.close()
        loop, ready = asyncio.get_running_loop(), asyncio.Event()
        loop.add_reader(reader, ready.set)
        try:
            while True:
                while not reader.poll():
                    ready.clear()
                    await ready.wait()
                if not (result := reader.recv_bytes()):
                    return
                yield result
        except (EOFError, OSError):
            if self._running is process:
                raise ChildProcessError from None
        finally:
            loop.remove_reader(reader)
            reader.close()
            process.kill()

    def cancel(self) -> None:
        if self._running:
            self._running.kill()
            self._running = None


def _answer(work: Callable[[], Iterable[object]], reader: Connection, writer: Connection) -> None:
    reader.close()  # So that writing fails, and does not wait, if the editor has been killed.
    signal.set_wakeup_fd(-1)  # Or the editor would hear this process's signals as its own.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    for result in work():
        writer.send_bytes(msgspec.json.encode(result))
    writer.send_bytes(b"")
