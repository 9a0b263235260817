import signal
import sys

import click

from benchmarks import (
    archive,
    editor,
    footprint,
    gateway,
    legs,
    load,
    producer,
    replicas,
    scale,
    sharing,
    speed,
)
from benchmarks.figures import HEAD
from benchmarks.lots import lots
from benchmarks.readings import measures as readings

MEASUREMENTS = {
    measure.__name__: measure
    for measure in (
        speed.yardsticks,
        speed.dbos,
        speed.join,
        speed.size,
        sharing.hand_over,
        producer.producer,
        replicas.replicas,
        legs.legs,
        load.waiting,
        load.flood,
        load.timeouts,
        *readings.ALL,
        *gateway.ALL,
        *archive.ALL,
        footprint.footprint,
        scale.scale,
        lots,
        editor.editing,
    )
}
GROUPS = {
    "archive": [measure.__name__ for measure in archive.ALL],
    "readings": [measure.__name__ for measure in readings.ALL],
    "gateway": [measure.__name__ for measure in gateway.ALL],
}


@click.command()
@click.argument("names", nargs=-1, type=click.Choice([*MEASUREMENTS, *GROUPS]))
def main(names: tuple[str, ...]) -> None:
    """Run these measurements, or all. Exit 1 if a target is missed."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # So that all is stopped.
    print(HEAD)
    missed = False
    chosen = [each for name in names for each in GROUPS.get(name, [name])]
    for name in chosen or MEASUREMENTS:
        for figure in MEASUREMENTS[name]():
            print(figure.row(), flush=True)
            missed |= figure.missed
    sys.exit(missed)


if __name__ == "__main__":
    main()
