import sys
from pathlib import Path

import click

from stepchord.cli.common import begin_role
from stepchord.cli.options import json_option

_FILE = click.Path(path_type=Path, readable=False)


@click.command("gateway")
@click.argument("file", type=_FILE)
@click.option(
    "--check", is_flag=True, help="Only look for mistakes in the file. Connects to nothing."
)
@click.option(
    "--recipe",
    "recipes",
    metavar="FILE",
    type=_FILE,
    multiple=True,
    help="Also check that the file has what this recipe needs; may be repeated.",
)
@click.option("--station", metavar="NAME", help="The station for --recipe. Without it, each.")
@click.option(
    "--probe", is_flag=True, help="Show each tag's value, type and quality. Writes nothing."
)
@click.option(
    "--listen",
    metavar="SECONDS",
    type=click.FloatRange(min=0),
    default=3,
    show_default=True,
    help="How long --probe waits for MQTT devices to say something.",
)
@click.option("--browse", metavar="DEVICE", help="List the tags of this OPC UA device.")
@json_option
def command(
    file: Path,
    check: bool,
    recipes: tuple[Path, ...],
    station: str | None,
    probe: bool,
    listen: float,
    browse: str | None,
    as_json: bool,
) -> None:
    """Carry out stations' commands on PLCs and devices, as a device file says.

    It speaks OPC UA, Modbus TCP and MQTT, and sends the devices' values as signals. It needs the
    broker and STEPCHORD_DATA_DIR, and no Redis. Ending it runs the file's `safe` commands if it has
    switched something on. With --check, --probe or --browse it exits 1 if it finds a fault.
    """
    from stepchord.cli import device_views
    from stepchord.devices.loading import device_file_to_run

    modes = sum((check or bool(recipes), probe, browse is not None))
    if modes > 1:
        raise click.UsageError("give only one of --check, --probe and --browse")
    if station and not recipes:
        raise click.UsageError("--station goes with --recipe; a gateway runs all of its file")
    if as_json and not modes:
        raise click.UsageError("--json goes with --check, --probe or --browse")
    if check or recipes:
        sys.exit(device_views.check(file, recipes, station, as_json=as_json))
    if probe:
        sys.exit(device_views.probe(file, listen, as_json=as_json))
    if browse is not None:
        sys.exit(device_views.browse(file, browse, as_json=as_json))

    from bridges.gateway.service import run_gateway
    from stepchord.cli.via_mqtt import with_own_servers

    sys.exit(run_gateway(device_file_to_run(file), with_own_servers(begin_role())))
