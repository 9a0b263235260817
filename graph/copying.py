"""A faster `dataclasses.replace`, for the records that every step copies a dozen times."""

from collections.abc import Callable
from dataclasses import fields
from functools import cache
from operator import attrgetter
from typing import TYPE_CHECKING, Any

__all__ = ["replace"]

if TYPE_CHECKING:  # The type checker knows the fields only for the original.
    from dataclasses import replace
else:

    def replace(record: Any, /, **changes: Any) -> Any:
        read, positions = _layout(type(record))
        values = list(read(record))
        for name, value in changes.items():
            values[positions[name]] = value
        return type(record)(*values)


@cache
def _layout(kind: Any) -> tuple[Callable[[Any], Any], dict[str, int]]:
    names = [each.name for each in fields(kind)]
    return attrgetter(*names), {name: position for position, name in enumerate(names)}
