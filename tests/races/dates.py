"""Real processes whose date a test can set, through libfaketime. Their uptime is left alone."""

import os
import sys
import time
from dataclasses import replace
from pathlib import Path
from subprocess import check_output

import pytest

from stepchord.servers.programs import redis_server
from tests.support.plant import environment_with

LIBRARY = next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"), None)

# libfaketime 0.9.10 breaks the call that Python's sleep makes.
_SLEEP = "import select, time\ntime.sleep = lambda seconds: select.select([], [], [], seconds)\n"


class Date:
    def __init__(self, directory):
        if LIBRARY is None:
            (pytest.fail if os.environ.get("CI") else pytest.skip)("needs libfaketime")
        directory.mkdir()
        (directory / "sitecustomize.py").write_text(_SLEEP)
        self._file = directory / "offset"
        self.set(0)
        self.environment = {
            "LD_PRELOAD": f"{LIBRARY}:libc.so.6",  # With jemalloc, Redis would hang.
            "FAKETIME_TIMESTAMP_FILE": str(self._file),
            "FAKETIME_NO_CACHE": "1",
            "FAKETIME_DONT_FAKE_MONOTONIC": "1",
            "PYTHONPATH": str(directory),
        }

    def set(self, seconds):
        """To the true date plus so much."""
        draft = self._file.with_suffix(".new")
        draft.write_text(f"{seconds:+d}\n")
        draft.replace(self._file)

    def redis_server(self, directory, port):
        server = redis_server(directory, port)
        program = replace(server.program, environment=environment_with() | self.environment)
        return replace(server, program=program)

    def _check(self):
        look = [sys.executable, "-c", "import time; print(time.time(), time.monotonic())"]
        date, uptime = map(float, check_output(look, env=self.environment).split())
        assert date == pytest.approx(time.time() + int(self._file.read_text()), abs=60)
        assert uptime == pytest.approx(time.monotonic(), abs=60)

    def spawn(self, plant, role):
        self._check()
        plain, plant.environment = plant.environment, plant.environment | self.environment
        try:
            return plant.spawn(role)
        finally:
            plant.environment = plain
