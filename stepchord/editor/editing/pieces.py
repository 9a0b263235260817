"""Parsing YAML piece by piece, so that after an edit only the changed pieces are parsed again.

A piece is a key of one of the outer maps with its value, or one item of such a key's list. YAML's
indentation makes each of them mean the same alone as in its file. A cut in a wrong place, inside
brackets or quotes, leaves a piece that does not parse, and then the text is parsed whole.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import pairwise
from typing import Any

from ruamel.yaml import events
from ruamel.yaml.error import StreamMark, YAMLError

from recipes.text.yaml import parse_yaml

Piece = tuple[int, tuple[Any, ...]]
"""Where a piece begins in the text, and its events, whose marks count from there."""

PARSER_FAULTS = (YAMLError, AssertionError, ValueError, OverflowError)

_COMMENTS = r"(?:[ \t]*(?:#.*)?\r?\n)*"
_PREAMBLE = re.compile(rf"{_COMMENTS}(?:---(?=\s){_COMMENTS})?")
_NAME = r"""["'$\w]"""
_HEAD = re.compile(rf" *{_NAME}+:(?=\s){_COMMENTS}(?<=\n)(?=( *)(-\s|{_NAME}+:\s))")
_DOCUMENT_MARK = re.compile(r"^(---|\.\.\.|%)", re.MULTILINE)
_HERE = StreamMark("", 0, 0, 0)
_OPEN_MAP = (events.MappingStartEvent(None, None, True, _HERE, _HERE, flow_style=False),)
_OPEN_LIST = (events.SequenceStartEvent(None, None, True, _HERE, _HERE, flow_style=False),)
_CLOSE = (events.CollectionEndEvent(_HERE, _HERE),)


def pieces(text: str) -> list[Piece]:
    """The events of a YAML text. It raises one of `PARSER_FAULTS` if the text is not YAML."""
    with suppress(*PARSER_FAULTS):
        return list(_cut(text))
    return [(0, tuple(parse_yaml(text)))]


def _cut(text: str) -> Iterator[Piece]:
    begin = preamble.end() if (preamble := _PREAMBLE.match(text)) else 0
    if not re.match(_NAME, text[begin:]) or _DOCUMENT_MARK.search(text, begin):
        raise ValueError("the text is not one plain map")
    tuple(parse_yaml(text[:begin]))  # Even a comment may hold a character that YAML forbids.
    return _map(text, begin, len(text), "")


def _map(text: str, start: int, end: int, indent: str) -> Iterator[Piece]:
    yield start, _OPEN_MAP
    for first, last in _spans(text, start, end, indent + _NAME):
        head = _HEAD.match(text, first, last)
        is_list = head and head[2].startswith("-")
        if not head or len(head[1]) < len(indent) or (indent and not is_list):
            yield first, _inside(text[first:last], events.MappingStartEvent)
            continue
        yield first, _inside(head[0], events.MappingStartEvent)[:1]
        yield from (_list if is_list else _map)(text, head.end(), last, head[1])
    yield end, _CLOSE


def _list(text: str, start: int, end: int, indent: str) -> Iterator[Piece]:
    yield start, _OPEN_LIST
    for first, last in _spans(text, start, end, rf"{indent}-\s"):
        yield first, _inside(text[first:last], events.SequenceStartEvent)
    yield end, _CLOSE


def _spans(text: str, start: int, end: int, beginning: str) -> Iterator[tuple[int, int]]:
    """A part of the text, cut before each line that has this beginning."""
    lines = re.compile(f"^{beginning}", re.MULTILINE).finditer(text, start, end)
    return pairwise([*(line.start() for line in lines), end])


@lru_cache(maxsize=16_384)
def _inside(piece: str, opening: type[events.CollectionStartEvent]) -> tuple[Any, ...]:
    """The events inside the block map or block list that a piece must be."""
    parsed = tuple(parse_yaml(piece))
    if not isinstance(parsed[2], opening) or parsed[2].flow_style:
        raise ValueError("the piece is cut in a wrong place")
    return parsed[3:-3]
