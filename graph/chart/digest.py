"""The content hash of a recipe, which is its version and the key under which it is stored."""

from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from hashlib import sha256
from typing import Any

import msgspec

from graph.chart.recipe import ADDED, Recipe


def digest_of(recipe: Recipe) -> str:
    """Hash a recipe. An `ADDED` field counts only where used, so an upgrade changes no hash."""
    plain = _plain(recipe)
    plain["hooks"] = {hook: [*map(_plain, actions)] for hook, actions in recipe.hooks.items()}
    return sha256(msgspec.json.encode(plain)).hexdigest()[:32]


def _plain(element: Any) -> dict[str, Any]:
    plain = {}
    for name, omitted in _fields(element.__class__):
        value = getattr(element, name)
        if type(value) is tuple and value and is_dataclass(value[0]):
            plain[name] = [*map(_plain, value)]
        elif omitted is MISSING or value != omitted:
            plain[name] = value
    return plain


@cache
def _fields(kind: Any) -> list[tuple[str, Any]]:
    """The name of each field, and the value with which it is left out of the hash."""
    return [(f.name, f.default if f.metadata == ADDED else MISSING) for f in fields(kind)]
