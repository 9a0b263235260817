"""JSON paths as a file spells them. The checks name every key in the manual's spelling."""

import re
from typing import Any

from graph.copying import replace
from graph.names import quote
from recipes.fields import normalize_key
from recipes.problems import QUOTED, Problem
from recipes.schemas import HookActionSchema

_PART = re.compile(rf"\[(?P<index>\d+)\]|\[(?P<quoted>{QUOTED})\]|(?P<key>[^.\[]+)")
_PATH_IN_MESSAGE = re.compile(rf"{QUOTED}|(?P<path>\b[a-z_]+\[\d+\](?:\[\d+\]|\.[a-z_]+)*)")
_ALIASES = {
    normalize_key(alias): normalize_key(key) for alias, key in HookActionSchema.aliases.items()
}


def find_key(mapping: dict[str, Any], key: str) -> str | None:
    """The mapping's own spelling of a key."""
    if key in mapping:
        return key
    spellings = (
        each
        for each in mapping
        if _ALIASES.get(normalize_key(each), normalize_key(each)) == normalize_key(key)
    )
    return next(spellings, None)


def as_written(problem: Problem, data: Any, root: str = "") -> Problem:
    """Respell a problem's paths as the file has them. `data` is the recipe, at the path `root`."""

    def in_message(found: re.Match[str]) -> str:
        return _respell(found["path"], data, root) if found["path"] else found[0]

    message = _PATH_IN_MESSAGE.sub(in_message, problem.message)
    return replace(problem, path=_respell(problem.path, data, root), message=message)


def _respell(path: str, data: Any, spelled: str) -> str:
    for part in _PART.finditer(path):
        mapping = data if isinstance(data, dict) else {}
        if part["index"]:
            index = int(part["index"])
            data = data[index] if isinstance(data, list) and index < len(data) else None
            spelled += part[0]
        elif part["quoted"]:
            data = next((v for key, v in mapping.items() if quote(key) == part["quoted"]), None)
            spelled += part[0]
        else:
            key = find_key(mapping, part["key"]) or part["key"]
            data = mapping.get(key)
            spelled += f".{key}" if spelled else key
    return spelled
