"""Play random shifts on a release's core, and print the judge's rules that each of them breaks.

A release's Python runs this, with the release's tree and a number of seeds as its arguments.
"""

import json
import sys
from importlib import import_module
from pathlib import Path
from random import Random


def borrow_the_current_tests(tree):
    """Use the release's own test helpers, and the current ones where it has none."""
    sys.path.insert(0, tree)
    for folder in ("core", "support"):
        import_module(f"tests.{folder}").__path__.append(str(Path(__file__).parents[1] / folder))
    if not (Path(tree) / "graph/job").exists():
        sys.modules["graph.job"] = import_module("graph")
        sys.modules["graph.job.effects"] = import_module("graph.effects")


def broken_rules(seed):
    from tests.core.plants import random_plant
    from tests.core.shifts import Shift

    random = Random(seed)
    shift = Shift(random_plant(random, released=True), random)
    shift.play(hostile=seed % 3)
    return sorted({violation.rule for violation in shift.violations(shift.proved_pairs())})


if __name__ == "__main__":
    borrow_the_current_tests(sys.argv[1])
    print(json.dumps([broken_rules(seed) for seed in range(int(sys.argv[2]))]))
