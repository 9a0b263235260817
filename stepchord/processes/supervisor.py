"""Keeps a whole plant running on one machine: the servers that are not given, then the roles.

One thread starts, watches and stops every child. The caller's thread only waits for it, so a
signal or an exception there can come at any moment without leaving a child half started.
"""

import math
import re
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Self

from engine.settings import PREFIX, Settings
from engine.settings.urls import public
from stepchord.flower.address import flower_url
from stepchord.processes.child import POLL_SECONDS, Child, Program, Relay, StartError, stop_all
from stepchord.processes.left_on import LOGGER, left_on
from stepchord.processes.restarts import Restarter
from stepchord.processes.roles import ARCHIVER, ROLES, role_program
from stepchord.servers.data_directory import claimed, on_remembered_port
from stepchord.servers.programs import mqtt_server, redis_server
from stepchord.servers.reachability import broker_fault, redis_fault
from store.archive import location

WATCH_SECONDS = 0.1
_RISK = re.compile(r"\S+ \S+ WARNING store\.redis\.durability: (.*)")
_LEFT_ON = re.compile(rf"\S+ \S+ WARNING {LOGGER}: ")


class Supervisor:
    """Runs a plant for as long as its `with` block lasts.

    Entering the block returns once every role takes work, or raises `StartError`. That happens if a
    child is not ready within `wait_seconds`, or if a server that the settings name refuses us.

    `environment` has the settings, and is handed on to the roles. Without a `relay`, nothing is
    printed. Without `standard_ports`, new servers keep off 6379 and 1883. With `devices`, a
    gateway runs that device file. With `archive`, the archiver runs too.
    """

    def __init__(
        self,
        environment: Mapping[str, str],
        *,
        flower: bool = False,
        archive: bool = False,
        devices: Path | None = None,
        relay: Relay | None = None,
        standard_ports: bool = True,
        wait_seconds: float = math.inf,
    ) -> None:
        self.environment = dict(environment)
        self.caveats: list[str] = []
        self._roles = (*ROLES, "flower") if flower else ROLES
        self._archive = archive
        self._devices = devices
        self._relay = relay
        self._risks: dict[str, str] = {}
        self._standard_ports = standard_ports
        self._wait_seconds = wait_seconds
        self._restarters: list[Restarter] = []
        self._failure: Exception | None = None
        self._started = self._stopping = self._stopped = False

    @property
    def settings(self) -> Settings:
        """The settings. Inside the block, they have the URLs of the servers that were started."""
        return Settings.from_environment(self.environment)

    def addresses(self) -> list[str]:
        settings = self.settings
        found = [f"MQTT {public(settings.mqtt)}", f"Redis {public(settings.redis)}"]
        if "flower" in self._roles:
            url = flower_url(settings, self.environment)
            found += (f"Flower {url}", f"console {url}/console")
        return found

    def __enter__(self) -> Self:
        settings = self.settings
        for given, fault_of in (settings.redis_url, redis_fault), (settings.mqtt_url, broker_fault):
            if given and (fault := fault_of(settings)):
                raise StartError(fault)
        thread = threading.Thread(target=self._supervise, name="supervisor", daemon=True)
        try:
            thread.start()
            while not self._started:
                self._pause(POLL_SECONDS)
        except BaseException:
            self._stopping = True
            if thread.is_alive():
                self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping = True
        while not self._stopped:
            time.sleep(POLL_SECONDS)

    def wait(self) -> None:
        """Wait to be interrupted."""
        while True:
            self._pause(WATCH_SECONDS)

    def _pause(self, seconds: float) -> None:
        if self._failure:
            raise self._failure
        time.sleep(seconds)

    def _supervise(self) -> None:
        try:
            with ExitStack() as stack:
                claim = stack.enter_context(claimed(self.settings.data_dir))
                self._start(self._servers(), stack, claim)
                self._say("using " + ", ".join(self.addresses()))
                if self._relay and not self._stopping:
                    stack.callback(self._say_what_is_left_on)  # Between the roles' end and Redis's.
                roles = [role_program(role, self.environment) for role in self._roles]
                if self._archive:
                    roles.append(self._archiver())
                if self._devices:
                    roles.append(
                        role_program("gateway", self.environment, ["--", str(self._devices)])
                    )
                self._start(roles, stack, claim)
                self._started = not self._stopping
                while not self._stopping:
                    self._restart_dead(WATCH_SECONDS)
                self._say("stopping")
        except OSError as error:
            self._failure = StartError(str(error))
        except Exception as error:
            self._failure = error
        finally:
            self._stopped = True

    def _servers(self) -> list[Program]:
        settings = self.settings
        programs = []
        for name, given, configure, port in (
            ("redis", settings.redis_url, redis_server, 6379),
            ("mqtt", settings.mqtt_url, mqtt_server, 1883),
        ):
            if given:
                continue
            preferred = [port] if self._standard_ports else []
            server = on_remembered_port(configure, settings.data_dir / name, *preferred)
            self.environment[f"{PREFIX}{name.upper()}_URL"] = server.url
            programs.append(server.program)
            if server.caveat:
                self.caveats.append(server.caveat)
                self._say(server.caveat)
        return programs

    def _archiver(self) -> Program:
        """Only the archiver is told of the default file. The others find what has registered."""
        settings = self.settings
        own = {f"{PREFIX}ARCHIVE_URL": location.default_url(settings.data_dir)}
        return role_program(ARCHIVER, self.environment | ({} if settings.archive else own))

    def _start(self, programs: Sequence[Program], stack: ExitStack, claim: int) -> None:
        """Start programs side by side. One that gives up before all are ready fails the start."""
        if self._stopping:
            return
        children = [Child(program, self._hear, inherited=[claim]) for program in programs]
        stack.callback(stop_all, children)
        # The gateway ends first, so that its hold is applied while the bridge still runs.
        stack.callback(stop_all, [each for each in children if each.name == "gateway"])
        for child in children:
            child.spawn()
            self._restarters.append(Restarter(child, self._say, time.monotonic()))
        deadline = time.monotonic() + self._wait_seconds
        while not (self._stopping or all(child.ready for child in children)):
            for child in children:
                if (child.exit_code or 0) > 0:
                    raise child.failure(child.ending())
                if not child.ready and time.monotonic() > deadline:
                    raise child.failure(f"was not ready within {self._wait_seconds:g} s")
            self._restart_dead(POLL_SECONDS)

    def _restart_dead(self, pause: float) -> None:
        for restarter in self._restarters:
            restarter.restart_if_due(time.monotonic())
        time.sleep(pause)

    def _hear(self, name: str, line: str) -> None:
        """Relay a line of a child's output.

        Every role warns of the same risks in Redis, so one is enough. And what a role leaves on is
        said once for all, when they have ended.
        """
        if line.startswith("Saving in-memory database"):  # Mosquitto, every other second.
            return
        if _LEFT_ON.match(line):
            return
        risk = _RISK.match(line)
        if self._relay and (not risk or self._risks.setdefault(risk[1], line) is line):
            self._relay(name, line)

    def _say_what_is_left_on(self) -> None:
        for line in left_on(self.settings, "up"):
            self._say(line)

    def _say(self, line: str) -> None:
        if self._relay:
            self._relay("up", line)
