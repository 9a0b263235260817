"""A station's configuration file: each kind of configuration, with its items."""

from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from recipes.entries import is_within
from recipes.files import FileError, read_file
from recipes.problems import below
from recipes.reader import DATASCHEMA
from recipes.spelling import find_key
from recipes.text.values import SplitNumber

# Each kind, and the key of its items' ids. Work Masters are likeliest to be refused, so go first.
_KINDS = {
    "workmaster": "ID",
    "equipment": "ID",
    "personnel": "ID",
    "physicalasset": "ID",
    "materialclass": "MaterialClassID",
    "materialdefinition": "MaterialDefinitionID",
    "jobacceptance": None,
}


@dataclass(slots=True)
class Item:
    """One item of a station file."""

    path: str
    data: dict[str, Any]
    """What is sent for it. A Work Master has the content of its recipe file."""
    recipe_file: Path | None = None
    splits: list[SplitNumber] = field(default_factory=list)
    """The numbers that a comma has cut in two in its recipe, in whichever file that is."""


def is_station_file(content: Any) -> bool:
    """Whether a file has a kind of configuration, and is no recipe or Work Master."""
    if not isinstance(content, dict) or any(find_key(content, key) for key in ("steps", "ID")):
        return False
    return any(find_key(content, kind) for kind in _KINDS)


def read_station_file(file: Path) -> dict[str, list[Item]]:
    """The items of each kind, with the recipe files that they name read in."""
    splits: list[SplitNumber] = []
    items = station_items(file, read_file(file, splits), splits)
    if splits:
        raise FileError(file, splits[0].cause, splits[0].line)
    return items


def station_items(file: Path, content: Any, splits: list[SplitNumber]) -> dict[str, list[Item]]:
    """The items of a file that has been read already. Raises `FileError`.

    Those of the `splits` that are in a recipe are moved to its item.
    """
    if not (isinstance(content, dict) and content):
        raise FileError(file, f"it must be a mapping with any of the keys {', '.join(_KINDS)}")
    written = {kind: key for kind in _KINDS if (key := find_key(content, kind))}
    for key in (key for key in content if key not in written.values()):
        close = get_close_matches(key.lower(), _KINDS, 1)
        advice = f"did you mean {close[0]!r}?" if close else f"use {', '.join(_KINDS)}"
        raise FileError(file, f"the key {key!r} is unknown or there twice; {advice}")
    found = {}
    for kind, key in written.items():
        if isinstance(items := content[key], list):
            listed = {below("", (key, index)): item for index, item in enumerate(items)}
        else:
            listed = {} if items is None else {below("", (key,)): items}
        if listed:
            found[kind] = [_item(file, kind, path, item, splits) for path, item in listed.items()]
    return found


def _item(file: Path, kind: str, path: str, data: Any, splits: list[SplitNumber]) -> Item:
    id_key = _KINDS[kind]
    if id_key and type(data) in (str, int):
        data = {id_key: data}
    if not isinstance(data, dict):
        form = f"an id in quotes, or a mapping with {id_key}" if id_key else "a mapping of limits"
        raise FileError(file, f"{kind}: {data!r:.60} must be {form}")
    item = Item(path, dict(data))
    if kind == "workmaster":
        _add_recipe(file, item, splits)
    return item


def _add_recipe(file: Path, item: Item, splits: list[SplitNumber]) -> None:
    """Give a Work Master its recipe and its dataschema, and those of the `splits` in its recipe."""
    data, data_key = item.data, find_key(item.data, "data") or "data"
    if (recipe := data.pop(find_key(data, "recipe") or "recipe", None)) is not None:
        if not isinstance(recipe, str) or "\0" in recipe or data.get(data_key) is not None:
            cause = "`recipe` must be a file's name, and stand instead of `data`"
            raise FileError(file, f"workmaster {data.get(find_key(data, 'ID') or '')!r}: {cause}")
        item.recipe_file = file.parent / recipe.replace("\\", "/")
        data[data_key] = read_file(item.recipe_file, item.splits)
    else:
        root = below(item.path, (data_key,))
        item.splits = [each for each in splits if is_within(below("", each.path), root)]
        splits[:] = [each for each in splits if not is_within(below("", each.path), root)]
    if data.get(data_key) is not None:
        schema_key = find_key(data, "dataschema") or "dataschema"
        data[schema_key] = data.get(schema_key) or DATASCHEMA
