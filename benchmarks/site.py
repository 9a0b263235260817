"""The servers and roles that a measurement runs on."""

import secrets
import sys
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from benchmarks.processes import Process
from engine.apply import Engine
from engine.settings import Settings
from recipes.reader import DATASCHEMA
from stepchord.mes.client import MesClient
from stepchord.processes.roles import ROLES, role_program
from stepchord.servers.ports import free_port
from stepchord.servers.programs import Server, mqtt_server, redis_server, system_binary
from tests.support.plant import environment_with


class Site(ExitStack):
    """A Redis that syncs every write, and Mosquitto, as `stepchord up` configures them."""

    def __init__(self) -> None:
        super().__init__()
        if not system_binary("mosquitto"):
            sys.exit("The benchmarks need Mosquitto: apt install mosquitto")
        self.directory = Path(self.enter_context(tempfile.TemporaryDirectory()))
        self.environment: dict[str, str] = {}

    def with_servers(self) -> "Site":
        redis = redis_server(self.directory / "redis", free_port())
        broker = mqtt_server(self.directory / "mqtt", free_port())
        self.redis, self.broker = self.serve(redis), self.serve(broker)
        return self.use(redis_url=redis.url, mqtt_url=broker.url)

    def use(self, **settings: object) -> "Site":
        self.environment = environment_with(**settings)
        self.settings = Settings.from_environment(self.environment)
        self.engine = Engine(self.settings)
        return self

    def spawn(
        self, name: str, command: Sequence[str], environment: Mapping[str, str] | None = None
    ) -> Process:
        log = self.directory / f"{name}-{secrets.token_hex(4)}.log"
        process = Process(command, log, environment or self.environment or None)
        self.callback(process.stop)
        return process

    def role(self, role: str, stations: Sequence[str] = ()) -> Process:
        options = [word for station in stations for word in ("--station", station)]
        return self.spawn(role, role_program(role, {}, options).command)

    def start(self, roles: Sequence[str] = ROLES) -> dict[str, Process]:
        started = {role: self.role(role) for role in roles}
        return {role: process.wait_ready() for role, process in started.items()}

    def mes(self, station: str, **recipes: Any) -> MesClient:
        """A station that has these recipes, and runs any number of jobs at once."""
        mes = self.enter_context(MesClient(self.settings.mqtt, station, timeout=120))
        mes.configure("jobacceptance", {"max_running_jobs": 100_000, "halt_after_faults": 0})
        for name, recipe in recipes.items():
            mes.configure("workmaster", {"ID": name, "dataschema": DATASCHEMA, "data": recipe})
        return mes

    def serve(self, server: Server) -> Process:
        program = server.program
        inside = ["sh", "-c", 'cd "$0" && exec "$@"', str(program.directory), *program.command]
        return self.spawn(program.name, inside).wait_ready(f"(?m){program.ready}")


def start_job(mes: MesClient, recipe: str) -> str:
    job_id = secrets.token_hex(6)
    mes.store_and_start({"JobOrderID": job_id, "WorkMasterID": [{"ID": recipe}]})
    return job_id
