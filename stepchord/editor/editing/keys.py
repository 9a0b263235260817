"""The keys of the recipe format: as the JSON Schema spells them, and as one file does."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from recipes.element import Element, Elements
from recipes.fields import normalize_key
from recipes.schemas import RecipeSchema

_HABITS: tuple[Callable[[str], str], ...] = (
    str,
    lambda key: key.title().replace("_", ""),
    lambda key: key[0] + key.title().replace("_", "")[1:],
    str.upper,
    str.title,
)
"""The ways to spell `stop_type`: so, `StopType`, `stopType`, `STOP_TYPE` and `Stop_Type`."""


@dataclass(frozen=True, slots=True)
class Shape:
    """The keys of one kind of element, or of a list of them. The author's own maps have none."""

    spellings: dict[str, str] = field(default_factory=dict)
    """Each key, by its normalized spellings."""
    inner: dict[str, "Shape"] = field(default_factory=dict)

    def key(self, written: str) -> str:
        return self.spellings.get(normalize_key(written), written)

    def keys(self, written: Iterable[str]) -> list[str]:
        """The keys of a map. One that is given twice stays as written, for the check to report."""
        given = list(written)
        keys = [key if key in self.inner else self.key(key) for key in given]
        return keys if len(set(keys)) == len(keys) else given

    def below(self, key: str) -> "Shape":
        return self.inner.get(key, FREE)


def _shape(schema: Element[Any]) -> Shape:
    inner = {
        each.data_key or name: _shape(each.schema) if isinstance(each, Elements) else FREE
        for name, each in schema.fields.items()
    }
    spellings = {**{key: key for key in inner}, **schema.aliases}
    return Shape({normalize_key(written): key for written, key in spellings.items()}, inner)


FREE = Shape()
RECIPE = _shape(RecipeSchema())


def normalized(data: Any, shape: Shape, spelled: dict[str, str]) -> Any:
    """A copy with the schema's keys. `spelled` gets the first spelling that is met of each."""
    if isinstance(data, list):
        return [normalized(item, shape, spelled) for item in data]
    if not isinstance(data, dict):
        return data
    found = {}
    for key, (written, value) in zip(shape.keys(data), data.items(), strict=True):
        if key in shape.inner:
            spelled.setdefault(key, written)
        found[key] = normalized(value, shape.below(key), spelled)
    return found


def spelling(key: str, spelled: dict[str, str]) -> str:
    """How a file that has these spellings would write a key of the schema."""
    if key in spelled or key.startswith("$"):
        return spelled.get(key, key)
    habit = max(_HABITS, key=lambda spell: sum(spell(k) == v for k, v in spelled.items()))
    return habit(key)
