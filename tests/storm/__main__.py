import shutil
import sys
import tempfile
from pathlib import Path

import click

from stepchord.servers.programs import system_binary
from tests.storm.checker import check
from tests.storm.havoc import REPLICATED_VICTIMS, VICTIMS
from tests.storm.run import Storm, run, summary
from tests.storm.unguarded import GUARDS

_SHOWN = 5


@click.command(context_settings={"show_default": True})
@click.option("--seed", default=Storm.seed, help="Decides the jobs, the kills and the repeats.")
@click.option("--jobs", default=Storm.jobs, type=click.IntRange(min=1))
@click.option("--stations", default=Storm.stations, type=click.IntRange(min=2))
@click.option(
    "--pace", default=Storm.pace, type=click.FloatRange(min=0.5), help="Mean seconds between kills."
)
@click.option(
    "--kill",
    "victims",
    multiple=True,
    type=click.Choice(VICTIMS + REPLICATED_VICTIMS),
    help="Kill only this. Default: everything.",
)
@click.option(
    "--replicas",
    default=0,
    type=click.IntRange(0, 2),
    help="Run two replicas and three Sentinels, and require this many replicas.",
)
@click.option("--without", type=click.Choice(list(GUARDS)), help="Take out a guard.")
@click.option("--keep", is_flag=True, help="Keep the logs and the transcript of a good run too.")
def main(keep, **options):
    """Run jobs on servers of its own while killing everything, and check what MQTT showed.

    Exits with 1 if the promise was broken.
    """
    if not system_binary("mosquitto"):
        raise click.UsageError("the fault run needs Mosquitto: `apt install mosquitto`")
    possible = VICTIMS + REPLICATED_VICTIMS if options["replicas"] else VICTIMS
    if not set(options["victims"]) <= set(possible):
        raise click.UsageError("there is no replica or Sentinel to kill without --replicas")
    options["victims"] = options["victims"] or possible
    directory = Path(tempfile.mkdtemp(prefix=f"stepchord-storm-{options['seed']}-"))
    click.echo(f"logs and transcript: {directory}")
    story = run(Storm(**options), directory, click.echo)
    click.echo(summary(story))
    violations = check(story)
    for rule, found in violations.items():
        click.echo(f"BROKEN: {rule.replace('_', ' ')} ({len(found)})")
        click.echo("\n".join(f"  {each}" for each in found[:_SHOWN]))
    if violations:
        sys.exit(1)
    click.echo("the promise was kept")
    if not keep:
        shutil.rmtree(directory)


main(prog_name="python -m tests.storm")
