"""A plant for live tests: real role processes on real servers."""

import os
import sys
from dataclasses import replace

from engine.settings import PREFIX, Settings
from stepchord.logs import READY, STANDING_BY
from stepchord.processes.child import Child, stop_all
from stepchord.processes.roles import ROLES, role_program
from stepchord.servers.ports import free_port


def environment_with(**settings):
    """This process's environment, with these Stepchord settings and no others."""
    foreign = (PREFIX, "CELERY_", "FLOWER_")
    inherited = {name: text for name, text in os.environ.items() if not name.startswith(foreign)}
    return inherited | {PREFIX + name.upper(): str(value) for name, value in settings.items()}


class Plant:
    """A role is worker, beat, mes, equipment, publisher or flower.

    `redis` and `broker` are servers with `stop()`, `kill()` and `start()`. Further settings are
    given by their field's name, such as `sweep_seconds=0.1`.
    """

    def __init__(self, redis, broker, directory, **settings):
        self.redis = redis
        self.broker = broker
        self.children = []
        self.python = sys.executable
        """The interpreter of the roles that are started from now on."""
        own = {"data_dir": directory, "flower_port": free_port()}
        self.environment = environment_with(
            redis_url=redis.url, mqtt_url=broker.url, **own | settings
        )

    @property
    def settings(self):
        return Settings.from_environment(self.environment)

    def configure(self, **settings):
        """Change settings for the roles that are started from now on."""
        self.environment |= environment_with(**settings)

    def spawn(self, role, *options):
        """Start a role without waiting for it."""
        program = role_program(role, dict(self.environment), options)
        command = [self.python, *program.command[1:]]
        child = Child(replace(program, command=command, ready=f"{READY}|{STANDING_BY}"))
        self.children.append(child)
        child.spawn()
        return child

    def start(self, role, *options):
        """Start a role, and return its process once that is ready or standing by."""
        child = self.spawn(role, *options)
        child.wait_ready()
        return child

    def start_all(self, *, without=()):
        """Start every role but Flower, side by side."""
        for child in [self.spawn(role) for role in ROLES if role not in without]:
            child.wait_ready()
        return self

    def stop(self, role):
        """SIGTERM every process of a role, and wait until they are gone."""
        stop_all(self._running(role))

    def kill(self, role):
        """SIGKILL every process of a role, and what they forked."""
        for child in self._running(role):
            child.kill()

    def log(self, role):
        return "\n".join(line for child in self._of(role) for line in list(child.log))

    def report(self):
        """The end of each process's log, as titled sections."""
        return [
            (f"log of {child.name} (pid {child.pid})", "\n".join(list(child.log)[-40:]))
            for child in self.children
        ]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for child in self.children:
            child.kill()

    def _of(self, role):
        return [child for child in self.children if child.name == role]

    def _running(self, role):
        running = [child for child in self._of(role) if child.running]
        assert running, f"no {role} is running"
        return running
