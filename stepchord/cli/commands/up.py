import os

import click

from stepchord.cli.common import read_settings
from stepchord.processes.child import StartError
from stepchord.processes.printer import Printer
from stepchord.processes.signals import until_signalled
from stepchord.processes.supervisor import Supervisor


@click.command("up")
@click.option("--no-flower", is_flag=True, help="Leave out Flower and the console.")
def command(no_flower: bool) -> None:
    """Run every role on this machine, and restart any that dies.

    Starts its own Redis unless STEPCHORD_REDIS_URL is set, and its own broker unless
    STEPCHORD_MQTT_URL is, with their data under STEPCHORD_DATA_DIR. Prints a line that starts
    with "ready" once it takes commands. Exits 1 if a server that is set does not let it in.
    Ending it switches nothing off, so it lists the outputs that are on.
    """
    read_settings()
    try:
        with (
            Printer() as printer,
            until_signalled(),
            Supervisor(os.environ, flower=not no_flower, relay=printer.relay) as supervisor,
        ):
            printer.print("ready: " + ", ".join(supervisor.addresses()))
            supervisor.wait()
    except StartError as error:
        raise click.ClickException(str(error)) from None
