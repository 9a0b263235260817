"""docker-compose.yml as local processes. Only hosts, ports and paths are replaced."""

import os
import re
import subprocess
import sys
from pathlib import Path

from stepchord.logs import READY, STANDING_BY
from stepchord.processes.child import Child, Program, stop_all
from stepchord.servers.ports import free_port
from tests.deploy.files import ROOT, SERVICES, environment_of
from tests.support.plant import environment_with
from tests.support.waiting import until

SERVERS = ("redis", "mosquitto")
# The system's Redis comes before the older one that a wheel may have put beside Python.
PATH = os.pathsep.join(
    ["/usr/bin", str(Path(sys.executable).parent), os.environ["PATH"], "/usr/sbin"]
)


class Stack:
    def __init__(self, directory):
        self.directory = directory
        self.children = []
        self.ports = {}
        for port in "6379", "1883", "1884", "5432", "5555":
            while (free := str(free_port())) in self.ports.values():
                pass
            self.ports[port] = free
        mounts = [
            mount.split(":")[:2] for name in SERVERS for mount in SERVICES[name]["volumes"]
        ] + [("", mount.split(":")[0]) for mount in SERVICES["mosquitto"]["tmpfs"]]
        self._local = {
            **self.ports,
            **{target: f"{directory}{target}" for _, target in mounts},
            **{f"@{name}": "@127.0.0.1" for name in (*SERVERS, "postgres")},
            **{path: f"{directory}{path}" for path in ("/etc/devices", "/var/lib/stepchord")},
            "0.0.0.0": "127.0.0.1",
        }
        for source, target in mounts:
            (mounted := Path(self.local(target))).mkdir(parents=True)
            for file in (ROOT / source).iterdir() if source.startswith(".") else ():
                (mounted / file.name).write_text(self.local(file.read_text()))
        if os.geteuid() == 0:  # Else Mosquitto would become a user who cannot read these files.
            with Path(self.local("/mosquitto/config/compose.conf")).open("a") as config:
                config.write("user root\n")

    def local(self, text):
        return re.sub("|".join(map(re.escape, self._local)), lambda m: self._local[m[0]], text)

    def environment(self, service):
        own = {name: self.local(text) for name, text in environment_of(service).items()}
        return environment_with() | own | {"PATH": PATH}

    def up(self, *services):
        started = []
        for name in services:
            entry = [] if name in SERVERS else ["stepchord"]
            command = [*entry, *map(self.local, SERVICES[name]["command"])]
            ready = "" if name in SERVERS else f"{READY}|{STANDING_BY}"
            program = Program(name, command, ready, self.directory, self.environment(name))
            started.append(child := Child(program))
            self.children.append(child)
            child.spawn()
            if name in SERVERS:
                until(lambda name=name: self.health(name).returncode == 0, what=name)
        for child in started:
            if child.name not in SERVERS:
                child.wait_ready()

    def stop(self, *services):
        """Those named, else all, with the servers last."""
        chosen = [child for child in self.children if child.name in (services or SERVICES)]
        stop_all(child for child in chosen if child.name not in SERVERS)
        stop_all(chosen)

    def run(self, service, *command, **environment):
        return subprocess.run(
            list(map(self.local, command)),
            env=self.environment(service) | environment,
            cwd=self.directory,
            capture_output=True,
            text=True,
            timeout=60,
        )

    def health(self, service):
        kind, *words = SERVICES[service]["healthcheck"]["test"]
        return self.run(service, *(words if kind == "CMD" else ["sh", "-c", *words]))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for child in self.children:
            child.kill()
            print(child.name, *list(child.log)[-15:], sep="\n  ")
