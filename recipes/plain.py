"""Checking that data is plain JSON of a sane size. YAML and msgpack can represent much else."""

import math
import re
from collections.abc import Iterable
from typing import Any

from graph import limits
from graph.expressions import Path
from recipes.problems import MOST_PROBLEMS, Problem, below

_NESTED = (dict, list)
_SIZED = (str, *_NESTED)
_SURROGATE = re.compile("[\ud800-\udfff]")


class UnreadableError(ValueError):
    """The data cannot safely be looked at any further."""

    def __init__(self, path: Path, message: str) -> None:
        super().__init__(message)
        self.problem = Problem(below("", path), message)


def non_json_values(data: object) -> list[Problem]:
    """A problem for each value that could not be stored or sent as JSON."""
    problems: list[Problem] = []
    path: list[str | int] = []
    size = 0

    def look_at(value: object) -> None:
        nonlocal size
        size += 1 + (len(value) if isinstance(value, _SIZED) else 0)
        if size > limits.MESSAGE_BYTES:
            raise UnreadableError((), f"a recipe may take at most {limits.MESSAGE_BYTES} bytes")
        if isinstance(value, _NESTED):
            for key, item in _members(value, path):
                path.append(key)
                look_at(item)
                path.pop()
        elif len(problems) <= MOST_PROBLEMS and (fault := _fault(value)):
            problems.append(Problem(below("", tuple(path)), fault))

    look_at(data)
    return problems


def _members(value: dict[Any, Any] | list[Any], path: list[str | int]) -> Iterable[tuple[Any, Any]]:
    if len(path) >= limits.JSON_DEPTH:
        raise UnreadableError(tuple(path[:4]), f"data is nested more than {limits.JSON_DEPTH} deep")
    if isinstance(value, list):
        return enumerate(value)
    if not all(isinstance(key, str) and not _SURROGATE.search(key) for key in value):
        hint = "in YAML, put keys such as 1, true or null in quotes"
        raise UnreadableError(tuple(path), f"every key must be valid text; {hint}")
    return value.items()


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
