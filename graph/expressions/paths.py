"""Names such as `a.b[0]`: how they are written, and what they select."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from graph.names import fold

Path = tuple[str | int, ...]
AGE = "{age}"
"""After a signal's path, this part asks a lookup for its age. No name can be spelled so."""

_MOST_PARTS_IN_A_NAME = 16
_WORD = r"[^\W\d]\w*"
_NAME = rf"(?:{_WORD}|\{{ *[^{{}}.\[\]\s][^{{}}]*\}})"
PATH_PATTERN = rf"{_NAME}(?:\.{_NAME}|\[ *[0-9]+ *\])*"
_PART = re.compile(r"\[ *([0-9]+) *\]|([^.\[\]{}]+)")


def split(text: str) -> Path:
    """The parts of a name that matches PATH_PATTERN."""
    parts = _PART.findall(text)
    return tuple(name.strip() if name else int(index) for index, name in parts)


@lru_cache(maxsize=4096)
def spell(path: Path) -> str:
    """The path as an author would write it."""
    if path[-1:] == (AGE,):
        return f"AGE({spell(path[:-1])})"
    text = ""
    for part in path:
        if isinstance(part, int):
            text += f"[{part}]"
        else:
            text += ("." if text else "") + (part if re.fullmatch(_WORD, part) else f"{{{part}}}")
    return text


@lru_cache(maxsize=4096)
def heads(path: Path) -> tuple[tuple[str, Path], ...]:
    """Each folded name with which a path may begin, shortest first, and the rest of the path.

    Equipment names its tags `tank.level` or `ch[0]`, so one name may span several parts.
    """
    found, name = [], ""
    for count, part in enumerate(path[:_MOST_PARTS_IN_A_NAME], 1):
        name += f"[{part}]" if isinstance(part, int) else f".{part}" if name else part
        found.append((fold(name), path[count:]))
    return tuple(found)


def pick(value: Any, path: Path) -> Any:
    """What the path selects in a JSON value, or None. A key's exact spelling wins."""
    while path:
        part = path[0]
        if isinstance(part, int):
            listed = isinstance(value, list | tuple) and 0 <= part < len(value)
            value, path = value[part] if listed else None, path[1:]
        elif not isinstance(value, Mapping):
            return None
        elif part in value:
            value, path = value[part], path[1:]
        else:
            keys = {fold(str(key)): key for key in reversed(tuple(value))}
            found = ((value[keys[name]], rest) for name, rest in heads(path) if name in keys)
            value, path = next(found, (None, ()))
    return value
