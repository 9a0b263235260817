import sys
import time

import click

from stepchord.cli.common import read_settings
from stepchord.processes.roles import ARCHIVER, ROLES

_AGAIN_SECONDS = 0.25


@click.command("health")
@click.argument("check", type=click.Choice(["live", "ready"]))
@click.argument("role", type=click.Choice([*ROLES, ARCHIVER, "flower", "gateway"]))
@click.option("--pid", type=int, help="Which process, if this host has several of the role.")
@click.option(
    "--wait",
    type=click.IntRange(min=0),
    default=0,
    metavar="SECONDS",
    help="Keep trying for so long before failing.",
)
def command(check: str, role: str, pid: int | None, wait: int) -> None:
    """Check a role on this host or container: one line, and exit status 0 or 1.

    `live` fails if the role is gone or hangs, and passes while Redis or the broker is away.
    `ready` also needs Redis and, for a bridge, the broker. A bridge that stands by passes both.
    The archiver is ready while it has Redis and its database.
    A gateway is found by its data directory, and is ready while it has the broker.
    """
    if pid is not None and role == "flower":
        raise click.UsageError("Flower is found by its port, not by --pid")
    settings = read_settings()
    from stepchord.processes.probes import probe
    from stepchord.terminal import say

    deadline = time.monotonic() + wait
    while True:
        found = probe(settings, role, pid, servers=check == "ready")
        passed = found.ready if check == "ready" else found.live
        if passed or time.monotonic() >= deadline:
            say(f"{'' if passed else 'not '}{check}: {found.text}")
            sys.exit(0 if passed else 1)
        time.sleep(_AGAIN_SECONDS)
