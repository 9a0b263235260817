"""One child process that can be started again, and that never outlives its parent.

Each start makes a process group of two: the command, and a *tether*. The tether is a shell that
reads a pipe whose other end only we have. However we die, the pipe closes, and the tether ends the
group with whatever the command has forked. A child in a group of its own does not get the
terminal's Ctrl-C either, so we choose the order in which children stop.
"""

import os
import re
import signal
import subprocess
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

POLL_SECONDS = 0.02
_TETHER = "trap '' TERM HUP INT; read _; kill -TERM 0; sleep 2; kill -KILL 0"

Relay = Callable[[str, str], None]
"""A function that is called with a child's name and each line of its output."""


class StartError(Exception):
    """Something could not be started. The message says what, and why."""


@dataclass(frozen=True, slots=True)
class Program:
    """What to run. It is ready once a line of its output matches `ready`."""

    name: str
    command: Sequence[str]
    ready: str
    directory: Path | None = None
    environment: Mapping[str, str] | None = field(default=None, repr=False)


class Child:
    """Runs a program. The descriptors in `inherited` stay open until its whole group is gone."""

    def __init__(
        self, program: Program, relay: Relay | None = None, inherited: Sequence[int] = ()
    ) -> None:
        self.program = program
        self.log: deque[str] = deque(maxlen=2000)
        self._relay = relay
        self._inherited = inherited
        self._ready = threading.Event()
        self._process: subprocess.Popen[bytes] | None = None
        self._tether: subprocess.Popen[bytes] | None = None
        self._reader: threading.Thread | None = None

    @property
    def name(self) -> str:
        return self.program.name

    @property
    def pid(self) -> int | None:
        return self._process.pid if self._process else None

    @property
    def exit_code(self) -> int | None:
        """How the latest start ended: negative for a signal, None if it has not."""
        return self._process.poll() if self._process else None

    @property
    def running(self) -> bool:
        return self._process is not None and self._process.poll() is None

    @property
    def ready(self) -> bool:
        return self._ready.is_set() and self.running

    def spawn(self) -> None:
        """Start the program without waiting for it, after ending what is left of its last start."""
        self.kill()
        self._ready = threading.Event()
        try:
            self._tether = subprocess.Popen(
                ["/bin/sh", "-c", _TETHER],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                pass_fds=self._inherited,
                process_group=0,
            )
            self._process = subprocess.Popen(
                self.program.command,
                cwd=self.program.directory,
                env=self.program.environment,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                process_group=self._tether.pid,
            )
        except OSError as error:
            self.kill()
            raise StartError(f"cannot start {self.name}: {error}") from None
        self._reader = threading.Thread(
            target=self._read, args=(self._process, self._ready), daemon=True
        )
        self._reader.start()

    def wait_ready(self, timeout: float = 60) -> None:
        deadline = time.monotonic() + timeout
        while not self._ready.wait(POLL_SECONDS):
            if not self.running:
                raise self.failure(f"{self.ending()} before it was ready")
            if time.monotonic() > deadline:
                raise self.failure(f"was not ready within {timeout:g} s")

    def start(self) -> None:
        """Start the program, and return once it is ready."""
        self.spawn()
        self.wait_ready()

    def stop(self, grace: float = 10) -> None:
        stop_all([self], grace)

    def send(self, number: signal.Signals) -> None:
        if self._process:
            self._process.send_signal(number)

    def kill(self) -> None:
        """SIGKILL the program and all that it forked, and read the rest of its output."""
        tether, self._tether = self._tether, None
        if tether is None:
            return
        with suppress(ProcessLookupError, PermissionError):  # macOS, for a group of zombies
            os.killpg(tether.pid, signal.SIGKILL)
        tether.communicate()
        if self._process:
            self._process.kill()
            self._process.wait()
        if self._reader:
            self._reader.join(timeout=1)

    def ending(self) -> str:
        code = self.exit_code or 0
        return f"was killed by signal {-code}" if code < 0 else f"exited with status {code}"

    def failure(self, what: str) -> StartError:
        """End the program, and make an error that quotes its last lines of output."""
        self.kill()
        last_words = " / ".join(list(self.log)[-3:]) or "nothing"
        return StartError(f"{self.name} {what}; it said: {last_words}")

    def _read(self, process: subprocess.Popen[bytes], ready: threading.Event) -> None:
        assert process.stdout
        with process.stdout as output:
            for raw in output:
                for line in filter(str.strip, raw.decode(errors="replace").splitlines()):
                    self.log.append(line)
                    if self._relay:
                        self._relay(self.name, line)
                    if not ready.is_set() and re.search(self.program.ready, line):
                        ready.set()


def stop_all(children: Iterable[Child], grace: float = 10) -> None:
    """SIGTERM the children together, and SIGKILL what is left after `grace` seconds."""
    children = list(children)
    deadline = time.monotonic() + grace
    try:
        for child in children:
            child.send(signal.SIGTERM)
        while any(child.running for child in children) and time.monotonic() < deadline:
            time.sleep(POLL_SECONDS)
    finally:
        for child in children:
            child.kill()
