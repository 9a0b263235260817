import click

from stepchord.cli.common import begin_role, end_role
from stepchord.cli.options import stations_option
from stepchord.processes.roles import BRIDGES


@click.command("bridge")
@click.argument("role", type=click.Choice(BRIDGES))
@stations_option()
def command(role: str, stations: tuple[str, ...]) -> None:
    """Run one bridge between MQTT and the jobs.

    A second bridge with the same role and stations stands by, and takes over if the first dies.
    """
    settings = begin_role()
    from bridges.roles import run_bridge

    end_role(run_bridge(role, settings, stations), settings, role, stations)
