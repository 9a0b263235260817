"""Names such as `a.b[0]`: how they are written, and what they select."""

import re
from collections.abc import Mapping
from typing import Any

from graph.names import fold

Path = tuple[str | int, ...]

_WORD = r"[^\W\d]\w*"
_NAME = rf"(?:{_WORD}|\{{ *[^{{}}.\[\]\s][^{{}}]*\}})"
PATH_PATTERN = rf"{_NAME}(?:\.{_NAME}|\[ *[0-9]+ *\])*"
_PART = re.compile(r"\[ *([0-9]+) *\]|([^.\[\]{}]+)")


def split(text: str) -> Path:
    """The parts of a name that matches PATH_PATTERN."""
    parts = _PART.findall(text)
    return tuple(name.strip() if name else int(index) for index, name in parts)


def spell(path: Path) -> str:
    """The path as an author would write it."""
    text = ""
    for part in path:
        if isinstance(part, int):
            text += f"[{part}]"
        else:
            text += ("." if text else "") + (part if re.fullmatch(_WORD, part) else f"{{{part}}}")
    return text


def pick(value: Any, path: Path) -> Any:
    """What the path selects in a JSON value, or None. A key's exact spelling wins."""
    for part in path:
        if isinstance(part, int):
            listed = isinstance(value, list | tuple) and 0 <= part < len(value)
            value = value[part] if listed else None
        elif not isinstance(value, Mapping):
            return None
        elif part in value:
            value = value[part]
        else:
            wanted = fold(part)
            value = next((value[key] for key in value if fold(str(key)) == wanted), None)
    return value
