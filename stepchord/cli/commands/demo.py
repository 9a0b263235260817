import os
from tempfile import TemporaryDirectory

import click
from redis import RedisError

from engine.settings import PREFIX
from stepchord.cli.common import read_settings
from stepchord.demo.isolation import isolated_environment
from stepchord.demo.show import run_jobs
from stepchord.mes.errors import MesError
from stepchord.processes.child import StartError
from stepchord.processes.signals import until_signalled
from stepchord.processes.supervisor import Supervisor
from stepchord.terminal import plain

_START_SECONDS = 60


@click.command("demo")
@click.option("--keep", is_flag=True, help="Keep jobs coming until Ctrl-C, to watch in a browser.")
@click.option("--plant", is_flag=True, help="Make batches in two tanks that share a pump.")
@click.option(
    "--plc", is_flag=True, help="Run only the simulated PLC of --plant, for your own `up`."
)
def command(keep: bool, plant: bool, plc: bool) -> None:
    """Run an axle job on simulated equipment, and show its steps and result.

    Starts every role, and a Redis and a broker unless STEPCHORD_REDIS_URL and STEPCHORD_MQTT_URL
    name them. Its data is temporary, and it keeps apart from a plant that uses those servers.

    With --plant it runs a batch plant through the gateway, on a simulated PLC and always on servers
    of its own, and leaves the batch records in a new temporary folder.
    """
    if plc and (plant or keep):
        raise click.UsageError("--plc goes with neither --plant nor --keep")
    read_settings()
    if plant or plc:
        _demonstrate_plant(keep, only_plc=plc)
        return
    click.echo("Starting the servers, a Celery worker, beat and the three bridges ...")
    try:
        with until_signalled(), TemporaryDirectory(prefix="stepchord-demo-") as directory:
            _demonstrate(isolated_environment(os.environ) | {f"{PREFIX}DATA_DIR": directory}, keep)
            return
    except (StartError, MesError, RedisError) as error:
        raise click.ClickException(plain(str(error))) from None
    if not keep:
        raise click.ClickException("interrupted before the job had completed")


def _demonstrate(environment: dict[str, str], keep: bool) -> None:
    with Supervisor(
        environment, flower=keep, standard_ports=False, wait_seconds=_START_SECONDS
    ) as supervisor:
        for line in *supervisor.caveats, "Running: " + ", ".join(supervisor.addresses()):
            click.echo(line)
        run_jobs(supervisor.settings, keep=keep)


def _demonstrate_plant(keep: bool, *, only_plc: bool) -> None:
    from stepchord.demo.plant.show import DemoFailed, run_plant, run_plc

    finished = False
    try:
        with until_signalled():
            if only_plc:
                run_plc()
            else:
                click.echo("Starting a simulated PLC, the servers, Stepchord and its gateway ...")
                finished = run_plant(os.environ, keep=keep)
    except (DemoFailed, StartError, MesError, RedisError, OSError) as error:
        raise click.ClickException(plain(str(error))) from None
    if not (finished or keep or only_plc):
        raise click.ClickException("interrupted before the batches were made")
