"""A judge that asks the equipment what is on, instead of asking the engine.

It is told which equipment there is, and reads a history of commands, replies and a few marks that
an onlooker could have made. It imports nothing of the product, so the two share no mistake.
"""

from tests.support.devices.comparing import differences
from tests.support.devices.doses import completed_doses, doses_are_whole
from tests.support.devices.history import Answered, Kind, Mark, Marked, Sent, Violation, readable
from tests.support.devices.rules import (
    nothing_is_on_at_rest,
    nothing_is_on_in_a_pause,
    pairs_are_apart,
)

__all__ = [
    "Answered",
    "Kind",
    "Mark",
    "Marked",
    "Sent",
    "Violation",
    "completed_doses",
    "differences",
    "judge",
    "readable",
]


def judge(kinds, history, pairs=()):
    """Return every violation in one job's history.

    Each of the `pairs` is two groups of kinds, whose devices must never be on together.
    """
    return [
        *nothing_is_on_at_rest(kinds, history),
        *pairs_are_apart(kinds, history, pairs),
        *nothing_is_on_in_a_pause(kinds, history),
        *doses_are_whole(kinds, history),
    ]
