"""Random recipes and histories, judged by what the equipment got.

`PROPERTY_SEEDS=5000 pytest -m slow tests/core/test_devices.py` tries more seeds. A failure prints
its seed, the recipes and the history.
"""

import os
from collections import Counter
from contextlib import contextmanager
from random import Random

import pytest

from tests.core.invariants import Checked
from tests.core.plants import random_plant
from tests.core.reach import SITUATIONS, situations
from tests.core.shifts import Shift
from tests.core.twins import Twin, compared
from tests.support.devices import Mark
from tests.support.devices.history import is_mark

SEEDS = int(os.environ.get("PROPERTY_SEEDS", "600"))
QUICK_SHIFTS, QUICK_TWINS = 60, 12


class CheckedShift(Checked, Shift):
    def act(self):
        super().act()
        self.check_owed_tasks()


@contextmanager
def reported(seed, *jobs):
    try:
        yield
    except Exception as error:
        error.add_note("\n\n".join([f"seed {seed}", *(job.report() for job in jobs)]))
        raise


def judge_a_shift(seed):
    """Return the situations that it came to."""
    random = Random(seed)
    shift = CheckedShift(random_plant(random), random)
    with reported(seed, shift):
        shift.play(hostile=seed % 3)
        pairs = shift.proved_pairs()
        assert [violation.text for violation in shift.violations(pairs)] == []
        shift.check_the_end()
    return situations(shift, pairs)


def compare_twins(seed):
    """Return how often the second twin was paused."""
    random = Random(seed)
    plant = random_plant(random, calm=True)
    plain, paused = Twin(plant, random), Twin(plant, random)
    with reported(seed, plain, paused):
        plain.play(Random(seed), pauses=0)
        paused.play(Random(seed), pauses=0.06)
        assert [violation.text for violation in compared(plain, paused) + paused.violations()] == []
    return sum(is_mark(entry, Mark.PAUSED) for entry in paused.seen)


def test_the_first_shifts_pass_the_judge_and_come_to_every_situation():
    reached = Counter(each for seed in range(QUICK_SHIFTS) for each in judge_a_shift(seed))
    assert SITUATIONS - reached.keys() == set(), reached


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(QUICK_SHIFTS, SEEDS))
def test_a_further_shift_passes_the_judge(seed):
    judge_a_shift(seed)


def test_pauses_change_when_things_happen_but_not_what():
    assert sum(compare_twins(seed) for seed in range(QUICK_TWINS)) > 3 * QUICK_TWINS


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(QUICK_TWINS, SEEDS))
def test_pauses_change_nothing_in_a_further_recipe(seed):
    compare_twins(seed)
