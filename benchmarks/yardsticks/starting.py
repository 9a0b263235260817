"""Starting each yardstick on a site. Both give a function that starts a job."""

import os
import shutil
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path

from benchmarks.site import Site
from benchmarks.yardsticks.wire import start_job
from stepchord.servers.ports import LOOPBACK, free_port


def start_relay(site: Site) -> Callable[[], None]:
    site.spawn("relay-worker", _module("relay", "worker"))
    site.spawn("relay-bridge", _module("relay", "bridge")).wait_ready()
    return partial(start_job, site.settings.mqtt, "relay")


def start_dbos(site: Site) -> Callable[[], None]:
    if not find_spec("dbos"):
        sys.exit("The benchmarks need DBOS: .venv/bin/pip install -e '.[benchmark]'")
    database = _start_postgres(site)
    for role in ("worker", "bridge"):
        site.spawn(f"dbos-{role}", _module("workflow", role, database)).wait_ready(r"(?m)^ready")
    return partial(start_job, site.settings.mqtt, "dbos")


def _module(name: str, *arguments: str) -> list[str]:
    return [sys.executable, "-m", f"benchmarks.yardsticks.{name}", *arguments]


def _start_postgres(site: Site) -> str:
    """With its default settings, so that it syncs every commit."""
    if not (found := sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))):
        sys.exit("The benchmarks need Postgres: apt install postgresql")
    programs, data, port = found[-1].parent, site.directory / "postgres", free_port()
    data.mkdir()
    as_user: list[str] = []
    if os.geteuid() == 0:  # Postgres refuses to run as root.
        site.directory.chmod(0o711)
        shutil.chown(data, "postgres")
        as_user = ["setpriv", "--reuid=postgres", "--regid=postgres", "--clear-groups"]
    initdb = [str(programs / "initdb"), "--auth=trust", "--username=postgres", str(data)]
    subprocess.run([*as_user, *initdb], check=True, capture_output=True, cwd="/")
    server = [
        str(programs / "postgres"),
        "-D",
        str(data),
        "-h",
        LOOPBACK,
        "-p",
        str(port),
        "-k",
        "",
    ]
    site.spawn("postgres", [*as_user, *server]).wait_ready("ready to accept connections")
    return f"postgresql://postgres@{LOOPBACK}:{port}/yardstick"
