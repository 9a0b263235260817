import os
from pathlib import Path

import click

from stepchord.cli.common import read_settings
from stepchord.processes.child import StartError
from stepchord.processes.printer import Printer
from stepchord.processes.signals import until_signalled
from stepchord.processes.supervisor import Supervisor


@click.command("up")
@click.option("--no-flower", is_flag=True, help="Leave out Flower and the console.")
@click.option("--no-archive", is_flag=True, help="Leave out the archiver.")
@click.option(
    "--devices",
    metavar="FILE",
    type=click.Path(path_type=Path, readable=False),
    help="Also run a gateway with this device file.",
)
def command(no_flower: bool, no_archive: bool, devices: Path | None) -> None:
    """Run every role on this machine, and restart any that dies.

    Starts its own Redis unless STEPCHORD_REDIS_URL is set, and its own broker unless
    STEPCHORD_MQTT_URL is, with their data under STEPCHORD_DATA_DIR. The archive is a SQLite file
    there, unless STEPCHORD_ARCHIVE_URL is set. Prints a line that starts with "ready" once it
    takes commands. Exits 1 if a Redis or broker that is set does not let it in.
    Ending it switches off only what a gateway's `safe` commands do, so it lists what is on.
    """
    read_settings()
    if devices:
        from stepchord.devices.loading import device_file_to_run

        device_file_to_run(devices, warnings=False)  # The gateway prints those.
    try:
        with (
            Printer() as printer,
            until_signalled(),
            Supervisor(
                os.environ,
                flower=not no_flower,
                archive=not no_archive,
                devices=devices,
                relay=printer.relay,
            ) as supervisor,
        ):
            printer.print("ready: " + ", ".join(supervisor.addresses()))
            supervisor.wait()
    except StartError as error:
        raise click.ClickException(str(error)) from None
