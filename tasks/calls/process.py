"""A handlers' process, as its worker sees it.

It has a process group of its own, led by a shell that waits for the worker's end of a pipe to
close, and then kills the group. So a handler, and all that it started, ends with its worker,
however that dies and whatever the handler is doing.
"""

import sys
from collections.abc import Callable, Sequence
from multiprocessing import Pipe
from pathlib import Path
from subprocess import DEVNULL, PIPE, Popen

import msgspec

from engine.pending_calls import Request
from graph.job.inputs import Returned
from graph.names import quote

_LOOK_SECONDS = 0.2
_TETHER = "trap '' HUP INT TERM; read _; kill -s KILL 0"
_HOST = """
import os, sys
_, root, descriptor, *modules = sys.argv
os.set_inheritable(int(descriptor), False)
sys.path.insert(0, root)
from tasks.calls.host import serve
sys.path.remove(root)
serve(int(descriptor), modules)
"""


class HandlerProcess:
    def __init__(self, modules: Sequence[str]) -> None:
        self._ready = self._cut_short = False
        self._pipe, theirs = Pipe()
        root = str(Path(__file__).parents[2])
        command = [sys.executable, "-P", "-u", "-c", _HOST, root, str(theirs.fileno()), *modules]
        with theirs:
            self._tether = Popen(["/bin/sh", "-c", _TETHER], stdin=PIPE, process_group=0)
            try:
                self._process = Popen(
                    command,
                    stdin=DEVNULL,
                    pass_fds=[theirs.fileno()],
                    process_group=self._tether.pid,
                )
            except OSError:
                self._tether.communicate()
                raise

    @property
    def alive(self) -> bool:
        return not self._cut_short and self._process.poll() is None

    def run(self, request: Request, wanted: Callable[[], bool]) -> Returned | None:
        """Run a handler, and return its result.

        `wanted` is asked now and then. Once it is false, the process is killed, and the result is
        None.
        """
        try:
            self._ready = self._ready or (self._receive(wanted) is not None and wanted())
            if self._ready:
                self._pipe.send_bytes(msgspec.json.encode(request))
                if answer := self._receive(wanted):
                    return msgspec.json.decode(answer, type=Returned)
        except (EOFError, OSError):
            if not self._cut_short:
                return Returned(request.call.key, error=self._describe_death(request.handler))
        self.kill()
        return None

    def cut_short(self) -> None:
        """Kill the handler from another thread, so that `run` gives None."""
        self._cut_short = True
        if self._tether.stdin:
            self._tether.stdin.close()
        self._process.kill()

    def kill(self) -> None:
        if self._tether.returncode is None:
            self._tether.communicate()
        self._process.kill()  # It may have left the group.
        self._process.wait()
        self._pipe.close()

    def _receive(self, wanted: Callable[[], bool]) -> bytes | None:
        while not self._pipe.poll(_LOOK_SECONDS):
            if not self.alive and not self._pipe.poll():  # A fork of it may keep the pipe open.
                raise EOFError
            if not wanted():
                return None
        return self._pipe.recv_bytes()

    def _describe_death(self, handler: str) -> str:
        self.kill()
        code = self._process.returncode
        how = f"was killed by signal {-code}" if code < 0 else f"exited with status {code}"
        if self._ready:
            return f"the process of handler {quote(handler)} {how}"
        return f"the process of handler {quote(handler)} could not start; see the worker's log"
