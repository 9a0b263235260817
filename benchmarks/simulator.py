"""How much faster than the plant the simulator runs the two examples that take an hour."""

import statistics
import timeit
from functools import partial
from pathlib import Path

from stepchord.simulator.simulation import simulate
from stepchord.simulator.suite import load_suite

EXAMPLES = Path(__file__).parents[1] / "recipes" / "examples"

if __name__ == "__main__":
    for file, case in (("tank.yaml", "two batches"), ("batch.yaml", "in range")):
        suite = load_suite(EXAMPLES / file)
        run = partial(simulate, suite, suite.cases[case])
        virtual = run().duration
        real = statistics.median(timeit.repeat(run, number=1, repeat=21))
        print(f"{file}: {virtual:g} s in {real * 1000:.0f} ms, {virtual / real:,.0f} times as fast")
