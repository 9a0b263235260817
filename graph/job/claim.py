"""A job's wish for shared equipment."""

from collections.abc import Callable
from typing import Any

import msgspec
from msgspec import Struct

from graph import limits
from graph.names import fold, quote


class Claim(Struct, frozen=True, omit_defaults=True):
    """What one `acquire` is waiting for."""

    attempt: str
    names: tuple[str, ...]
    """The resources that it still lacks, as the recipe spells them."""
    since: int
    """The steady time at which it began to wait."""
    any_of: bool = False

    def choose(self, is_free: Callable[[str], bool]) -> tuple[str, ...]:
        """The resources that would meet it now: all of them, the first free one, or none."""
        if self.any_of:
            return next(((name,) for name in self.names if is_free(name)), ())
        return self.names if all(map(is_free, self.names)) else ()

    @property
    def wanted(self) -> str:
        return listed(self.names, "or" if self.any_of else "and")


def resource_names(given: Any) -> tuple[str, ...]:
    """The names in an action's worked-out `resource`, once each. Raises ValueError for a bad one.

    A `${...}` in the list may itself have given a list.
    """
    items = given if isinstance(given, list | tuple) else [given]
    names = [name for item in items for name in (item if isinstance(item, list) else [item])]
    if not 1 <= len(names) <= limits.RESOURCES_PER_ACTION:
        raise ValueError(f"it needs 1 to {limits.RESOURCES_PER_ACTION} names, not {len(names)}")
    unique: dict[str, str] = {}
    for name in names:
        if not (isinstance(name, str) and name.strip() and len(name) <= limits.ID_CHARACTERS):
            wanted = f"text of 1 to {limits.ID_CHARACTERS} characters"
            raise ValueError(f"a resource's name is {wanted}, not {_shown(name)}")
        unique.setdefault(fold(name), name)
    return tuple(unique.values())


def listed(names: tuple[str, ...], word: str = "and") -> str:
    return f" {word} ".join(map(quote, names))


def _shown(value: Any) -> str:
    return quote(value if isinstance(value, str) else msgspec.json.encode(value).decode())
