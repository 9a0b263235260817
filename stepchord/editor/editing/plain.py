"""The edits that a form makes: each changes one value, and no other follows it."""

from typing import Any

from graph.names import quote
from recipes.problems import below
from stepchord.editor.editing.draft import DraftList, DraftMap, elements, folded, listed
from stepchord.editor.editing.edits import EditRefused, Insert, Move, Path, Remove, RenameKey, Set


def find(data: Any, path: Path) -> Any:
    """The value at a path, which must be there."""
    for depth, part in enumerate(path):
        if not _has(data, part):
            raise EditRefused(f"The recipe has no {below('', path[: depth + 1])}.")
        data = data[part]
    return data


def element_of(data: Any, path: Path) -> Path:
    """The path of the step, action or other element that a path leads into, or the empty path."""
    return path[:2] if len(path) > 1 and _has(data.get(path[0]), path[1]) else ()


def set_value(data: dict[str, Any], edit: Set) -> Path:
    _put(data, edit.path, edit.value)
    if edit.path[::2] == ("steps", "initial") and len(edit.path) == 3 and edit.value is True:
        for step in elements(data, "steps"):
            if step is not find(data, edit.path[:2]) and step.get("initial"):
                del step["initial"]
    return element_of(data, edit.path)


def remove(data: dict[str, Any], edit: Remove) -> Path:
    if not edit.path:
        raise EditRefused("The recipe itself cannot be removed.")
    if isinstance(edit.path[-1], int):
        find(data, edit.path)
    owner: Any = data
    for part in edit.path[:-1]:
        owner = owner[part] if _has(owner, part) else None
    if _has(owner, edit.path[-1]):
        del owner[edit.path[-1]]
    if not data:
        raise EditRefused("A recipe cannot be empty.")
    if len(edit.path) == 2 and isinstance(index := edit.path[1], int):
        return element_of(data, (edit.path[0], max(index - 1, 0)))
    return element_of(data, edit.path)


def insert(data: dict[str, Any], edit: Insert) -> Path:
    items = _put(data, edit.path, [], keep=True)
    if not isinstance(items, list):
        raise EditRefused(f"{below('', edit.path)} is not a list.")
    index = edit.index
    if index is None:
        index = _beside_its_step(data, edit.value) if edit.path == ("actions",) else len(items)
    _check_index(edit.path, index, len(items))
    items.insert(index, edit.value)
    return element_of(data, (*edit.path, index))


def move(data: dict[str, Any], edit: Move) -> Path:
    find(data, edit.path)
    items = find(data, edit.path[:-1])
    if not isinstance(items, DraftList) or not isinstance(index := edit.path[-1], int):
        raise EditRefused("Only an item of a list can be moved.")
    _check_index(edit.path[:-1], edit.to, len(items) - 1)
    items.insert(edit.to, items.pop(index))
    items.moved = index, edit.to
    return element_of(data, (*edit.path[:-1], edit.to))


def rename_key(data: dict[str, Any], edit: RenameKey) -> Path:
    find(data, edit.path)
    owner = find(data, edit.path[:-1])
    if not (edit.path and isinstance(owner, DraftMap)):
        raise EditRefused("Only a key can be renamed in this way.")
    if edit.key != edit.path[-1]:
        if edit.key in owner:
            raise EditRefused(f"There is a key {quote(edit.key)} already. Choose another name.")
        owner.rename(str(edit.path[-1]), edit.key)
    return element_of(data, (*edit.path[:-1], edit.key))


def _suits(owner: Any, part: str | int) -> bool:
    return isinstance(owner, list if isinstance(part, int) else dict)


def _has(owner: Any, part: str | int) -> bool:
    return _suits(owner, part) and part in (range(len(owner)) if isinstance(part, int) else owner)


def _check_index(path: Path, index: int, last: int) -> None:
    if not 0 <= index <= last:
        raise EditRefused(f"{below('', path)} has no place {index}; the last is {last}.")


def _put(data: Any, path: Path, value: Any, *, keep: bool = False) -> Any:
    """Set a value, unless `keep` is given and there is one. Return the value that is there then."""
    if not path:
        raise EditRefused("Say which part of the recipe is to change.")
    if len(path) > 1:
        data = _put(data, path[:-1], [] if isinstance(path[-1], int) else {}, keep=True)
    part = path[-1]
    if not _suits(data, part):
        wanted = "a list" if isinstance(part, int) else "an object"
        raise EditRefused(f"{below('', path[:-1]) or 'The recipe'} is not {wanted}.")
    if isinstance(part, int):
        _check_index(path[:-1], part, len(data))
        if part == len(data):
            data.append(None)
    if not (keep and _has(data, part) and data[part] is not None):
        data[part] = value
    return data[part]


def _beside_its_step(data: dict[str, Any], action: Any) -> int:
    """The index after the last action of an action's step, or else of the steps before that."""
    actions = listed(data, "actions")
    steps = [folded(each.get("name")) for each in elements(data, "steps")]
    if not isinstance(action, dict) or (step := folded(action.get("step"))) not in steps:
        return len(actions)
    owners = [folded(each.get("step")) if isinstance(each, dict) else "" for each in actions]
    wanted = {step} if step in owners else set(steps[: steps.index(step)])
    return max((index + 1 for index, each in enumerate(owners) if each in wanted), default=0)
