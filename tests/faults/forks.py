"""A plant whose roles are forked from a parent that has imported them, so a start costs little."""

import multiprocessing
import os
import re
import signal
import threading
import uuid
from collections import Counter
from contextlib import suppress

from stepchord.logs import READY, STANDING_BY
from tests.faults.wrapper import run_role
from tests.support.plant import Plant
from tests.support.waiting import until

# Not tasks.app, which reads the settings as it is imported.
PRELOADED = """
    pytest tests.faults.wrapper bridges.roles bridges.mes.bridge bridges.equipment.bridge
    bridges.publisher.bridge tasks.beat tasks.calls.runner tasks.consumer engine.revoking
    engine.sweeper celery.app.amqp celery.app.builtins celery.app.control celery.app.events
    celery.app.log celery.apps.worker celery.backends.redis celery.concurrency.prefork
    celery.concurrency.solo celery.events.dispatcher celery.fixups.django celery.loaders.app
    celery.worker.autoscale celery.worker.components celery.worker.strategy kombu.transport.redis
    bridges.gateway.service bridges.gateway.devices.opcua bridges.gateway.devices.modbus
    stepchord.cli.device_views stepchord.cli.via_mqtt
"""

_context = multiprocessing.get_context("forkserver")
_context.set_forkserver_preload(PRELOADED.split())
_polling = threading.Lock()  # A Process's exit code can be read only once.


class Fork:
    """As much of a `Child` as tests use. The new process calls `prepare` before its role."""

    def __init__(self, role, options, environment, directory, fault, prepare=None):
        self.name = role
        self._log = directory / f"{role}-{uuid.uuid4().hex}.log"
        self._trace = self._log.with_suffix(".points")
        self._log.touch(), self._trace.touch()
        arguments = (role, options, environment, self._log, self._trace, fault, prepare)
        self._process = _context.Process(target=run_role, args=arguments)
        with _polling:
            self._process.start()
        self.pid = self._process.pid
        self._killed = False

    @property
    def log(self):
        return self._log.read_text().splitlines()

    @property
    def reached(self):
        """How often it came to each (role, point)."""
        return Counter(tuple(line.split()) for line in self._trace.read_text().splitlines())

    @property
    def exit_code(self):
        with _polling:
            return self._process.exitcode

    @property
    def running(self):
        return self.exit_code is None

    def wait_ready(self):
        said = re.compile(f"{READY}|{STANDING_BY}")
        until(lambda: any(map(said.search, self.log)) or not self.running, 60, self.name)
        assert any(map(said.search, self.log)), self.log

    def send(self, number):
        if self.running:
            os.kill(self.pid, number)

    def kill(self):
        if not self._killed:
            self._killed = True
            with suppress(ProcessLookupError, PermissionError):
                self.send(signal.SIGKILL)
                os.killpg(self.pid, signal.SIGKILL)
            until(lambda: not self.running)


class ForkedPlant(Plant):
    def spawn(self, role, *options, fault=None):
        fork = Fork(role, options, dict(self.environment), self.settings.data_dir, fault)
        self.children.append(fork)
        return fork


def serving_only(stations):
    return [word for station in stations for word in ("--station", station)]
