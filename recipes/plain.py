"""Makes sure that data is plain JSON of a sane size. YAML and msgpack can hold much else."""

import math
import re
from collections.abc import Iterator

from graph import limits
from graph.expressions import Path
from recipes.problems import Problem, below

_SURROGATE = re.compile("[\ud800-\udfff]")


class UnreadableError(ValueError):
    """The data cannot safely be looked at any further."""

    def __init__(self, path: Path, message: str) -> None:
        super().__init__(message)
        self.problem = Problem(below("", path), message)


def foreign_values(data: object) -> Iterator[Problem]:
    """The values that could not be stored or sent."""
    size = 0
    waiting: list[tuple[Path, object]] = [((), data)]
    while waiting:
        path, value = waiting.pop()
        size += 1 + (len(value) if isinstance(value, str | dict | list) else 0)
        if size > limits.MESSAGE_BYTES:
            raise UnreadableError((), f"a recipe may take at most {limits.MESSAGE_BYTES} bytes")
        if isinstance(value, dict | list) and len(path) >= limits.JSON_DEPTH:
            raise UnreadableError(path[:4], f"data is nested more than {limits.JSON_DEPTH} deep")
        if isinstance(value, dict):
            if not all(isinstance(key, str) and not _SURROGATE.search(key) for key in value):
                hint = "in YAML, put keys such as 1, true or null in quotes"
                raise UnreadableError(path, f"every key must be valid text; {hint}")
            waiting += [((*path, key), item) for key, item in reversed(value.items())]
        elif isinstance(value, list):
            waiting += reversed([((*path, index), item) for index, item in enumerate(value)])
        elif fault := _fault(value):
            yield Problem(below("", path), fault)


def _fault(value: object) -> str:
    match value:
        case str():
            return "is not valid Unicode text" if _SURROGATE.search(value) else ""
        case int():
            return "" if -(2**63) <= value < 2**63 else "a whole number must fit in 64 bits"
        case float():
            return "" if math.isfinite(value) else "must be a finite number"
        case None:
            return ""
    return f"a {type(value).__name__} is not a JSON value; write it as text, in quotes"
