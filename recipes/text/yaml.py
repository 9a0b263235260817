"""YAML 1.2, as far as JSON can represent it, with a line number for each fault."""

import re
from collections.abc import Callable, Iterator
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError
from ruamel.yaml.reader import ReaderError

from graph.limits import JSON_DEPTH, MESSAGE_BYTES
from recipes.text.values import (
    TOO_DEEP,
    SplitNumber,
    TextError,
    add_key,
    advice_on_pasting,
    unquoted,
    whole_characters,
)

Lines = dict[tuple[str | int, ...], int]
"""The line of each value in a file, by the keys that lead to it."""


def parse_yaml(text: str) -> Iterator[Any]:
    """The parser's events for a text."""
    parsed: Iterator[Any] = YAML(typ="safe", pure=True).parse(text)
    return parsed


def read_events(parsed: Iterator[Any]) -> Any:
    """The data that `read_yaml` gives for a text with these events."""
    return _Builder(parsed, [], unquoted, None).document()


def read_yaml(
    text: str,
    splits: list[SplitNumber],
    read_word: Callable[[str], Any] = unquoted,
    lines: Lines | None = None,
) -> Any:
    """Parse YAML. `read_word` reads each value that has no quotes.

    Each number that a comma has cut in two is added to `splits`. `lines` is filled, if given.
    """
    try:
        return _Builder(parse_yaml(text), splits, read_word, lines).document()
    except MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        begun = (
            f" ({error.context}, begun on line {error.context_mark.line + 1})"
            if error.context_mark
            else ""
        )
        cause = f"not valid YAML: {error.problem}{begun}{_advice(text, mark.line)}"
        raise TextError(cause, mark.line + 1) from None
    except AssertionError:  # How ruamel.yaml refuses a version that it does not know.
        line = text.count("\n", 0, max(text.find("%YAML"), 0)) + 1
        raise TextError("not valid YAML: %YAML must name version 1.2", line) from None
    except ReaderError as error:
        cause = f"it holds the control character U+{error.character:04X}; remove it"
        raise TextError(cause, text.count("\n", 0, error.position) + 1) from None


def _advice(text: str, line: int) -> str:
    # The parser may stumble only on the line after the fault.
    near = reversed(text.split("\n")[max(line - 1, 0) : line + 1])
    for each in near:
        if re.match(r" *\t", each):
            return "; indent with spaces, not tabs"
        if advice := advice_on_pasting(each):
            return advice
    return ""


def _is_word(event: Any) -> bool:
    return isinstance(event, events.ScalarEvent) and not (event.style or event.tag)


def _has_no_value(key: Any, value: Any) -> bool:
    return _is_word(key) and _is_word(value) and not value.value


class _Builder:
    """Builds data from the parser's events, counting what aliases would expand to."""

    def __init__(
        self,
        parsed: Iterator[Any],
        splits: list[SplitNumber],
        read_word: Callable[[str], Any],
        lines: Lines | None,
    ) -> None:
        self._splits, self._read_word, self._lines = splits, read_word, lines
        self._path: list[str | int] = []
        self._events = parsed
        self._anchors: dict[str, tuple[Any, int, int]] = {}
        self._size = self._deepest = self._line = 0

    def document(self) -> Any:
        documents = []
        try:
            for event in self._events:
                if isinstance(event, events.NodeEvent):
                    if (value := self._value(event, 0)) is not None:
                        documents.append(value)
                    if len(documents) > 1:
                        raise TextError("there is a second document (---); keep one in a file")
        except TextError as fault:
            raise TextError(fault.cause, self._line) from None
        except (ValueError, OverflowError):  # ruamel.yaml lets these out of chr() and int().
            cause = "not valid YAML: an escape or a number is out of range, here or just below"
            raise TextError(cause, self._line or 1) from None
        if not documents:
            raise TextError("it holds no data")
        return documents[0]

    def _value(self, event: Any, depth: int) -> Any:
        self._line = event.start_mark.line + 1
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self._anchors:
                raise TextError(f"the alias *{event.anchor} has no finished anchor before it")
            value, size, height = self._anchors[event.anchor]
            self._count(size, depth + height)
            return value
        size_before, deepest_before, self._deepest = self._size, self._deepest, depth
        value = self._build(event, depth)
        if event.anchor:
            self._anchors[event.anchor] = value, self._size - size_before, self._deepest - depth
        self._deepest = max(self._deepest, deepest_before)
        return value

    def _build(self, event: Any, depth: int) -> Any:
        if event.tag and not re.fullmatch(r"!|tag:yaml.org,2002:(str|map|seq)", event.tag):
            raise TextError(f"the tag {event.tag} is not supported; write a plain value")
        if isinstance(event, events.ScalarEvent):
            self._count(len(event.value) + 2, depth)
            return (
                self._read_word(event.value) if _is_word(event) else whole_characters(event.value)
            )
        self._count(2, depth + 1)
        if isinstance(event, events.SequenceStartEvent):
            return [self._member(n, item, depth + 1) for n, item in enumerate(self._members())]
        return self._mapping(depth + 1, braced=bool(event.flow_style))

    def _mapping(self, depth: int, *, braced: bool) -> dict[str, Any]:
        found: dict[str, Any] = {}
        keys: set[str] = set()
        last_name, last_word = "", ""
        for key in self._members():
            self._line = key.start_mark.line + 1
            if not isinstance(key, events.ScalarEvent):
                raise TextError(
                    "a key must be text; if this is a value with { or [, put it in quotes"
                )
            name, event = whole_characters(key.value), next(self._events)
            if last_word[-1:].isdigit() and name[:1].isdigit() and _has_no_value(key, event):
                self._splits.append(
                    SplitNumber(self._line, (*self._path, last_name), last_word, name)
                )
            last_name, last_word = name, event.value if braced and _is_word(event) else ""
            add_key(keys, name)
            self._count(len(name), depth)
            value = self._member(name, event, depth)
            if name != "<<" or key.style:
                found[name] = value
                continue
            merged = value if isinstance(value, list) else [value]
            if not all(isinstance(each, dict) for each in merged):
                raise TextError("<< can only merge mappings")
            found = {k: v for each in (*reversed(merged), found) for k, v in each.items()}
        return found

    def _member(self, key: str | int, event: Any, depth: int) -> Any:
        self._path.append(key)
        if self._lines is not None:
            item = isinstance(key, int)
            self._lines[tuple(self._path)] = event.start_mark.line + 1 if item else self._line
        value = self._value(event, depth)
        self._path.pop()
        return value

    def _members(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), events.CollectionEndEvent):
            yield event

    def _count(self, size: int, depth: int) -> None:
        self._size += size
        self._deepest = max(self._deepest, depth)
        if depth > JSON_DEPTH:
            raise TextError(TOO_DEEP)
        if self._size > MESSAGE_BYTES:
            raise TextError(
                f"with its aliases written out, the data exceeds {MESSAGE_BYTES >> 20} MiB"
            )
