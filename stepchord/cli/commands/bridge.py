import sys

import click

from stepchord.cli.common import begin_role, end_role
from stepchord.cli.options import stations_option
from stepchord.processes.roles import ARCHIVER, BRIDGES


@click.command("bridge")
@click.argument("role", type=click.Choice([*BRIDGES, ARCHIVER]))
@stations_option()
def command(role: str, stations: tuple[str, ...]) -> None:
    """Run one bridge between the jobs and MQTT, or the archive.

    A second bridge with the same role and stations stands by, and takes over if the first dies.
    The archiver copies every station's jobs to STEPCHORD_ARCHIVE_URL, and needs no broker.
    """
    if role == ARCHIVER and stations:
        raise click.UsageError("the archiver serves every station, so it takes no --station")
    settings = begin_role()
    if role == ARCHIVER:
        from bridges.archiver.bridge import run_archiver

        sys.exit(run_archiver(settings))
    from bridges.roles import run_bridge

    end_role(run_bridge(role, settings, stations), settings, role, stations)
