import click

from stepchord.cli.common import begin_role
from stepchord.processes.child import StartError


@click.command("flower")
def command() -> None:
    """Serve Flower, the console and the metrics.

    On loopback, unless STEPCHORD_FLOWER_ADDRESS and STEPCHORD_FLOWER_LOGIN are set.
    """
    settings = begin_role()
    from stepchord.flower.server import run_flower

    try:
        run_flower(settings)
    except StartError as error:
        raise click.ClickException(str(error)) from None
