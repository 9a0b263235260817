"""Parsing YAML piece by piece, so that after an edit only the changed pieces are parsed again.

A piece is a key of the recipe with its value, or one item of such a key's list. YAML's indentation
makes each of them mean the same alone as in its file. A cut in a wrong place, inside brackets or
quotes, leaves a piece that does not parse, and then the text is parsed whole.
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
_KEY = re.compile(r"""^["'$\w]""", re.MULTILINE)
_LIST = re.compile(rf"""["'$\w]+:(?=\s){_COMMENTS}(?<=\n)(?=( *)-\s)""")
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
    starts = [key.start() for key in _KEY.finditer(text, begin)]
    if starts[:1] != [begin] or _DOCUMENT_MARK.search(text, begin):
        raise ValueError("the text is not one plain map")
    starts[0] = 0
    yield begin, _OPEN_MAP
    for start, end in pairwise([*starts, len(text)]):
        if not (head := _LIST.match(text, max(start, begin), end)):
            yield start, _inside(text[start:end], events.MappingStartEvent)
            continue
        yield start, _inside(text[start : head.end()], events.MappingStartEvent)[:1]
        yield head.end(), _OPEN_LIST
        dashes = re.compile(rf"^{head[1]}-\s", re.MULTILINE).finditer(text, head.end(), end)
        for first, last in pairwise([*(dash.start() for dash in dashes), end]):
            yield first, _inside(text[first:last], events.SequenceStartEvent)
        yield end, _CLOSE
    yield len(text), _CLOSE


@lru_cache(maxsize=16_384)
def _inside(piece: str, opening: type) -> tuple[Any, ...]:
    """The events inside the block map or block list that a piece must be."""
    parsed = tuple(parse_yaml(piece))
    if type(parsed[2]) is not opening or parsed[2].flow_style:
        raise ValueError("the piece is cut in a wrong place")
    return parsed[3:-3]
