import sys

import click

from stepchord.cli.common import begin_role


@click.command("beat")
def command() -> None:
    """Run the sweeper, which keeps timeouts and timers."""
    begin_role()
    from tasks.worker import run_beat

    sys.exit(run_beat())
