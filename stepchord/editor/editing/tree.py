"""Where each value stands in a YAML or JSON text. JSON counts as YAML in flow style."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from ruamel.yaml import events

from stepchord.editor.editing.pieces import Piece

_PROPERTIES = re.compile(r"(?:[&!][^\s,\[\]{}]*(?:\s+|#.*)*)*")
_DASH = re.compile(r"(?:\s|#.*|[&!]\S*)*")
_COLON = re.compile(r"\s*:|")
_JSON_TOKEN = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"|[\[\]{}]|[-+.\w]+')


class Kind(Enum):
    SCALAR = auto()
    ALIAS = auto()
    MAP = auto()
    LIST = auto()


@dataclass(slots=True, eq=False)
class Node:
    """A value. It starts after its anchor and its tag, and ends with its last character."""

    kind: Kind
    start: int
    end: int
    flow: bool = False
    """Whether it is a map or a list in brackets."""
    anchor: str | None = None
    """The name of its anchor, or for an alias of the anchor that it repeats."""
    entries: tuple["Entry", ...] = ()


@dataclass(slots=True, eq=False)
class Entry:
    """A key with its value, or an item of a list with its dash."""

    start: int
    head_end: int
    """Where the key or the dash ends."""
    value: Node
    key: str = ""

    @property
    def end(self) -> int:
        return self.value.end


def line_start(text: str, index: int) -> int:
    return text.rfind("\n", 0, index) + 1


def next_line(text: str, index: int) -> int:
    """Where the line after the one with this index starts."""
    return text.find("\n", index) + 1 or len(text)


def begins_line(text: str, index: int) -> bool:
    return not text[line_start(text, index) : index].strip()


def margin(text: str, index: int) -> str:
    """The white space that reaches from the start of a line to this index."""
    return re.sub(r"\S", " ", text[line_start(text, index) : index])


def indentation(text: str, index: int) -> str:
    """The white space with which the line of this index starts."""
    line = text[line_start(text, index) : index]
    return line[: len(line) - len(line.lstrip())]


def after_colon(text: str, key_end: int) -> int:
    return _past(_COLON, text, key_end)


def _past(pattern: re.Pattern[str], text: str, index: int) -> int:
    return found.end() if (found := pattern.match(text, index)) else index


def json_tree(text: str) -> Node:
    """The tree of a text that is known to be JSON."""
    tokens = _JSON_TOKEN.finditer(text)

    def node(token: re.Match[str]) -> Node:
        if token[0] not in ("[", "{"):
            return Node(Kind.SCALAR, *token.span())
        entries = []
        while (first := next(tokens))[0] not in ("]", "}"):
            if token[0] == "[":
                entries.append(Entry(first.start(), first.start(), node(first)))
            else:
                entries.append(Entry(*first.span(), node(next(tokens)), json.loads(first[0])))
        kind = Kind.LIST if token[0] == "[" else Kind.MAP
        return Node(kind, token.start(), first.end(), True, None, tuple(entries))

    return node(next(tokens))


def yaml_tree(text: str, pieces: list[Piece]) -> Node:
    """The tree of a YAML text, from the events of its pieces."""
    stream = ((offset, event) for offset, parsed in pieces for event in parsed)
    offset, event = next(
        each for each in stream if isinstance(each[1], events.CollectionStartEvent)
    )
    return _node(text, stream, offset, event, 0)


def _node(text: str, stream: Iterator[tuple[int, Any]], offset: int, event: Any, at: int) -> Node:
    """The node that an event begins. A value that is left out stands at `at`."""
    start, end = offset + event.start_mark.index, offset + event.end_mark.index
    if isinstance(event, events.AliasEvent):
        return Node(Kind.ALIAS, start, end, anchor=event.anchor)
    if event.anchor or event.tag:
        start = min(_past(_PROPERTIES, text, start), end)
    if isinstance(event, events.ScalarEvent):
        if event.style in ("|", ">"):
            end = start + len(text[start:end].rstrip())
        elif not (event.value or event.style or event.anchor or event.tag):
            start = end = at
        return Node(Kind.SCALAR, start, end, anchor=event.anchor)

    kind = Kind.MAP if isinstance(event, events.MappingStartEvent) else Kind.LIST
    entries: list[Entry] = []
    for offset, inner in stream:
        if isinstance(inner, events.CollectionEndEvent):
            end = offset + inner.end_mark.index
            break
        first = offset + inner.start_mark.index
        if kind is Kind.MAP:
            head_end = offset + inner.end_mark.index
            value = _node(text, stream, *next(stream), after_colon(text, head_end))
            entries.append(Entry(first, head_end, value, inner.value))
        elif event.flow_style:
            entries.append(Entry(first, first, _node(text, stream, offset, inner, first)))
        else:
            dash = _past(_DASH, text, entries[-1].end if entries else at)
            entries.append(Entry(dash, dash + 1, _node(text, stream, offset, inner, dash + 1)))
    if not event.flow_style:
        start, end = entries[0].start, entries[-1].end
    elif text[start] not in "[{":  # A map of one pair needs no braces inside a list.
        return Node(Kind.SCALAR, start, entries[-1].end)
    return Node(kind, start, end, bool(event.flow_style), event.anchor, tuple(entries))
