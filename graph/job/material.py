"""What went into a batch, or came out of it."""

import math
from collections.abc import Mapping
from enum import StrEnum
from typing import Any

from msgspec import Struct

from graph import limits
from graph.chart.recipe import FieldType, Parameter
from graph.copying import replace
from graph.job.typed import Unreadable, read_typed

_AMOUNT = Parameter("amount", type=FieldType.NUMBER)


class Use(StrEnum):
    CONSUMED = "consumed"
    PRODUCED = "produced"


class Material(Struct, frozen=True, omit_defaults=True):
    """What one `material` action recorded. Empty text, or None, is what it left out."""

    material: str = ""
    lot: str = ""
    target: float | None = None
    actual: float | None = None
    unit: str = ""
    use: Use = Use.CONSUMED


KEYS = Material.__struct_fields__


def read_material(parameters: Mapping[str, Any]) -> tuple[Material, dict[str, str]]:
    """The material that an action's parameters describe, and what is wrong with each bad one."""
    values, faults = {}, {}
    for key in KEYS:
        if (given := parameters.get(key)) is not None:
            try:
                values[key] = _read(key, given)
            except Unreadable as error:
                faults[key] = str(error)
    return Material(**values), faults


def added(materials: tuple[Material, ...], new: Material) -> tuple[Material, ...] | None:
    """A job's list with one more material, or None if there is no room.

    Once the list is full, the amounts of one lot are added up.
    """
    if len(materials) < limits.MATERIALS:
        return (*materials, new)
    totals: dict[Material, Material] = {}
    for each in (*materials, new):
        lot = replace(each, target=None, actual=None)
        total = totals.get(lot, lot)
        target, actual = _sum(total.target, each.target), _sum(total.actual, each.actual)
        totals[lot] = replace(lot, target=target, actual=actual)
    return tuple(totals.values()) if len(totals) <= limits.MATERIALS else None


def _read(key: str, given: Any) -> Any:
    if key == "use":
        if given not in tuple(Use):
            raise Unreadable(f"must be {' or '.join(Use)}")
        return Use(given)
    if key in ("target", "actual"):
        amount = read_typed(given, _AMOUNT) if isinstance(given, str) else given
        if type(amount) not in (int, float) or not abs(amount) < limits.LARGEST_AMOUNT:
            raise Unreadable("must be a number")
        return float(amount)
    if type(given) not in (str, int, float) or len(str(given)) > limits.ID_CHARACTERS:
        raise Unreadable(f"must be text of at most {limits.ID_CHARACTERS} characters")
    return str(given)


def _sum(*amounts: float | None) -> float | None:
    known = [each for each in amounts if each is not None]
    return math.fsum(known) if known else None
