import click

from stepchord.cli.common import begin_role, end_role
from stepchord.cli.options import stations_option


@click.command("worker")
@stations_option()
@click.option(
    "--concurrency",
    type=click.IntRange(min=1),
    default=1,
    show_default=True,
    help="How many tasks run at once. A waiting step is not one of them.",
)
def command(stations: tuple[str, ...], concurrency: int) -> None:
    """Run a Celery worker for the stations' steps."""
    settings = begin_role()
    from tasks.worker import run_worker

    end_role(run_worker(settings, stations, concurrency), settings, "worker", stations)
