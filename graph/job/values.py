"""The values that a job keeps by name: how they are merged, and how large they may be."""

from collections.abc import Mapping
from typing import Any

import msgspec

from graph import limits
from graph.job.lifecycle import Refusal, ReturnStatus
from graph.names import fold

ACTUALS = ("PersonnelActuals", "EquipmentActuals", "PhysicalAssetActuals", "MaterialActuals")
"""The lists of a job response that the equipment can report in a reply or an event."""


class TooLarge(Refusal):
    def __init__(self, message: str) -> None:
        super().__init__(ReturnStatus.NOT_ACCEPTED, "limit_exceeded", message)


def size_of(value: Any) -> int:
    return len(msgspec.json.encode(value))


def require_room(size: int) -> None:
    """Raise `TooLarge` if variables of this many bytes would be over the limit."""
    if size > limits.VARIABLE_BYTES:
        raise TooLarge(
            f"the job's variables would take {size} bytes, over the limit of "
            f"{limits.VARIABLE_BYTES}; send large data by reference"
        )


def merged(older: Mapping[str, Any], newer: Mapping[str, Any]) -> dict[str, Any]:
    """Merge two sets of values.

    A newer one replaces an older one whose name differs only in case.
    """
    by_key = {fold(name): (name, value) for name, value in (*older.items(), *newer.items())}
    return dict(by_key.values())
