import signal
import sys

import click

from benchmarks import footprint, legs, load, scale, speed
from benchmarks.figures import HEAD

MEASUREMENTS = {
    measure.__name__: measure
    for measure in (
        speed.yardsticks,
        speed.join,
        speed.size,
        legs.legs,
        load.waiting,
        load.flood,
        load.timeouts,
        footprint.footprint,
        scale.scale,
    )
}


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(list(MEASUREMENTS)))
def main(names: tuple[str, ...]) -> None:
    """Run these measurements, or all. Exit 1 if a target is missed."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # So that all is stopped.
    print(HEAD)
    missed = False
    for name in names or MEASUREMENTS:
        for figure in MEASUREMENTS[name]():
            print(figure.row(), flush=True)
            missed |= figure.missed
    sys.exit(missed)


main()
