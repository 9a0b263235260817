"""A station's configuration file: each kind of configuration, with its items."""

from difflib import get_close_matches
from pathlib import Path
from typing import Any

from recipes.files import FileError, read_file
from recipes.reader import DATASCHEMA
from stepchord.cli.orders import pop_key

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


def read_station_file(file: Path) -> dict[str, list[dict[str, Any]]]:
    """The items to send for each kind, with the recipe files that they name read in."""
    content = read_file(file)
    if not (isinstance(content, dict) and content):
        raise FileError(file, f"it must be a mapping with any of the keys {', '.join(_KINDS)}")
    given = {kind: pop_key(content, kind) for kind in _KINDS}
    for key in content:
        close = get_close_matches(key.lower(), _KINDS, 1)
        advice = f"did you mean {close[0]!r}?" if close else f"use {', '.join(_KINDS)}"
        raise FileError(file, f"the key {key!r} is unknown or there twice; {advice}")
    return {
        kind: [_item(file, kind, item) for item in (items if isinstance(items, list) else [items])]
        for kind, items in given.items()
        if items not in (None, [])
    }


def _item(file: Path, kind: str, item: Any) -> dict[str, Any]:
    id_key = _KINDS[kind]
    if id_key and type(item) in (str, int):
        item = {id_key: item}
    if not isinstance(item, dict):
        form = f"an id in quotes, or a mapping with {id_key}" if id_key else "a mapping of limits"
        raise FileError(file, f"{kind}: {item!r:.60} must be {form}")
    return _work_master(file, dict(item)) if kind == "workmaster" else item


def _work_master(file: Path, item: dict[str, Any]) -> dict[str, Any]:
    if (recipe := pop_key(item, "recipe")) is not None:
        if not isinstance(recipe, str) or "\0" in recipe or pop_key(item, "data") is not None:
            cause = "`recipe` must be a file's name, and stand instead of `data`"
            raise FileError(file, f"workmaster {pop_key(item, 'ID')!r}: {cause}")
        item["data"] = read_file(file.parent / recipe.replace("\\", "/"))
    if (data := pop_key(item, "data")) is not None:
        item |= {"data": data, "dataschema": pop_key(item, "dataschema") or DATASCHEMA}
    return item
