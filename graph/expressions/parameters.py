"""`${expression}` in a recipe: as a whole value, or inside a message for people."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from graph.expressions.paths import Path

_MARK = re.compile(r"""\{[^{}]*\}|['"}]""")
# No group is possessive, because early releases of Python 3.11 match such a group wrongly.
_PLACEHOLDER = re.compile(r"\$\{((?:[^{}]|(?<!\$)\{[^{}]*\})*)\}")
_IN_STRING = {mark: re.compile(rf"(?:\$.|[^{mark}$])*") for mark in "'\""}


def template_of(value: object) -> str | None:
    """The expression in a string that is one whole `${...}`, or None.

    `${a} of ${b}` is only text.
    """
    if not (isinstance(value, str) and value.startswith("${") and value.endswith("}")):
        return None
    text = value[2:-1]
    return None if "}" in text and _closes_early(text) else text


def _closes_early(text: str) -> bool:
    """Whether a brace closes outside any string or `{name}`. It takes linear time."""
    at, unclosed = 0, dict.fromkeys(_IN_STRING, 0)
    while mark := _MARK.search(text, at):
        at = mark.end()
        if mark[0] == "}":
            return True
        if at > unclosed.get(mark[0], at) and (inside := _IN_STRING[mark[0]].match(text, at)):
            if text.startswith(mark[0], inside.end()):
                at = inside.end() + 1
            else:
                unclosed[mark[0]] = inside.end()
    return False


def templates(parameters: Any, path: Path = ()) -> Iterator[tuple[Path, str]]:
    """The location and the expression of every template, in the order written."""
    for key, item in (
        parameters.items() if isinstance(parameters, Mapping) else enumerate(parameters)
    ):
        if isinstance(item, str):
            if (text := template_of(item)) is not None:
                yield (*path, key), text
        elif item and isinstance(item, list | tuple | Mapping):
            yield from templates(item, (*path, key))


def expand(parameters: Mapping[str, Any], value_of: Callable[[str], Any]) -> dict[str, Any]:
    """A copy with each template replaced by its value, which is never expanded in turn."""

    def expanded(value: Any) -> Any:
        if isinstance(value, Mapping):
            return expand(value, value_of)
        if isinstance(value, list | tuple):
            return [expanded(item) for item in value]
        text = template_of(value)
        return value if text is None else value_of(text)

    return {key: expanded(value) for key, value in parameters.items()}


def placeholders(message: str) -> Iterator[tuple[slice, str]]:
    """Where each `${...}` stands in a message, and its expression, which may not parse."""
    for found in _PLACEHOLDER.finditer(message):
        yield slice(*found.span()), found[1]
