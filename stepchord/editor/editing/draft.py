"""The copy of a recipe's data that an edit changes. Its maps and lists know their originals."""

from typing import Any

from graph.names import fold
from recipes.fields import normalize_key


class DraftMap(dict[str, Any]):
    def __init__(self, original: dict[str, Any]) -> None:
        super().__init__({key: draft_of(value) for key, value in original.items()})
        self.original = original
        self.renamed: dict[str, str] = {}
        """The new name of each key that was renamed."""

    def rename(self, old: str, new: str) -> None:
        self[new] = self.pop(old)
        self.renamed[old] = new


class DraftList(list[Any]):
    def __init__(self, original: list[Any]) -> None:
        super().__init__(map(draft_of, original))
        self.original = original
        self.moved: tuple[int, int] | None = None
        """The old and the new index of an item, if moving it is the whole edit."""


def draft_of(data: Any) -> Any:
    if isinstance(data, dict):
        return DraftMap(data)
    return DraftList(data) if isinstance(data, list) else data


def same(one: Any, other: Any) -> bool:
    """Whether two values are equal, with true and false apart from 1 and 0."""
    return bool(one == other) and _same_booleans(one, other)


def _same_booleans(one: Any, other: Any) -> bool:
    if isinstance(one, dict):
        return all(isinstance(v, str) or _same_booleans(v, other[k]) for k, v in one.items())
    if isinstance(one, list):
        return all(map(_same_booleans, one, other))
    return isinstance(one, bool) == isinstance(other, bool)


def listed(owner: Any, key: str) -> list[Any]:
    """The list under a key, or an empty one if the recipe has something else there."""
    found = owner.get(key) if isinstance(owner, dict) else None
    return found if isinstance(found, list) else []


def elements(owner: Any, key: str) -> list[dict[str, Any]]:
    """The objects in the list under a key."""
    return [each for each in listed(owner, key) if isinstance(each, dict)]


def folded(name: Any) -> str:
    """A name as it is looked up, or empty text for what is no name."""
    return fold(name) if isinstance(name, str) else ""


def has_choice(element: dict[str, Any], key: str, choice: str) -> bool:
    """Whether a key such as `interaction` has this value, however it is spelled."""
    return normalize_key(folded(element.get(key))) == normalize_key(choice)


def index_of(items: list[Any], element: object) -> int:
    """Where this very element stands, though others may be equal to it."""
    return next(index for index, each in enumerate(items) if each is element)
