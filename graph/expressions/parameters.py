"""Strings of the form `${expression}` in an action's parameters."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from graph.expressions.paths import Path
from graph.expressions.syntax import STRING_PATTERN

_BRACES = re.compile(rf"{STRING_PATTERN}|\{{[^{{}}]*\}}|\}}")


def _template(value: object) -> str | None:
    """The expression that a string wholly is. `${a} of ${b}` is only text."""
    if not (isinstance(value, str) and value.startswith("${") and value.endswith("}")):
        return None
    text = value[2:-1]
    return None if "}" in _BRACES.findall(text) else text


def templates(parameters: Any) -> Iterator[tuple[Path, str]]:
    """The location and the expression of every template, in the order written."""
    waiting: list[tuple[Path, Any]] = [((), parameters)]
    while waiting:
        path, value = waiting.pop()
        if isinstance(value, Mapping | list | tuple):
            items = value.items() if isinstance(value, Mapping) else enumerate(value)
            waiting += reversed([((*path, key), item) for key, item in items])
        elif (text := _template(value)) is not None:
            yield path, text


def expand(parameters: Mapping[str, Any], value_of: Callable[[str], Any]) -> dict[str, Any]:
    """A copy with each template replaced by its value, which is never expanded in turn."""

    def expanded(value: Any) -> Any:
        if isinstance(value, Mapping):
            return expand(value, value_of)
        if isinstance(value, list | tuple):
            return [expanded(item) for item in value]
        text = _template(value)
        return value if text is None else value_of(text)

    return {key: expanded(value) for key, value in parameters.items()}
