"""Processes that log to a file, so that reading their output does not disturb a measurement."""

import os
import re
import signal
import subprocess
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import psutil

from tests.support.waiting import until

ROOT = Path(__file__).parents[1]


class Process:
    def __init__(
        self, command: Sequence[str], log: Path, environment: Mapping[str, str] | None = None
    ) -> None:
        self.log = log
        with log.open("w") as output:
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                env=environment,
                cwd=ROOT,
                start_new_session=True,
            )

    def wait_ready(self, pattern: str = r"\bready\b") -> "Process":
        def ready() -> bool:
            if self._process.poll() is not None:
                raise RuntimeError(f"{self.log.stem} ended: {self.log.read_text()[-2000:]}")
            return bool(re.search(pattern, self.log.read_text()))

        until(ready, timeout=120)
        return self

    def family(self) -> list[psutil.Process]:
        first = psutil.Process(self._process.pid)
        return [first, *first.children(recursive=True)]

    def cpu_seconds(self) -> float:
        return sum(sum(each.cpu_times()[:2]) for each in self.family())

    def pss_mib(self) -> float:
        return sum(each.memory_full_info().pss for each in self.family()) / 2**20

    def kill(self) -> None:
        os.killpg(self._process.pid, signal.SIGKILL)

    def stop(self) -> None:
        self._process.terminate()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(20)
        with suppress(ProcessLookupError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()
