import click

from stepchord.cli.common import begin_role, end_role


@click.command("beat")
def command() -> None:
    """Run the sweeper, which keeps timeouts and timers."""
    settings = begin_role()
    from tasks.worker import run_beat

    end_role(run_beat(), settings, "beat")
