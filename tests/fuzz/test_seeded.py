"""Seeded mutations of good input. `guided.py` runs the same targets with coverage guidance."""

import random
from collections import Counter

import pytest

from tests.fuzz import targets
from tests.fuzz.mutation import mutated

RUNS = {
    targets.expression: 600,
    targets.recipe: 150,
    targets.json_file: 60,
    targets.yaml_file: 60,
    targets.cloud_event: 2_000,
    targets.packet: 500,
    targets.request: 500,
}


@pytest.mark.parametrize("scale", [1, pytest.param(10, marks=pytest.mark.slow)])
@pytest.mark.parametrize("target", RUNS, ids=lambda target: target.__name__)
def test_damaged_input_is_refused_by_name_or_survives(target, scale):
    chance, verdicts = random.Random(scale), Counter()
    for _ in range(RUNS[target] * scale):
        raw = mutated(chance, targets.SEEDS[target])
        try:
            verdicts[target(raw)] += 1
        except Exception as error:
            error.add_note(f"the input: {raw!r}")
            raise
    assert min(verdicts[True], verdicts[False]) >= verdicts.total() / 50, verdicts
