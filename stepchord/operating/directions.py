"""Giving each user's text its own direction, so that it cannot turn its neighbours round.

A note is put into words as one sentence, in which a user's text can no longer be told from ours.
So each text is first enclosed in Unicode's isolates, and `markup` later turns those into elements.
"""

import re
from html import escape
from typing import Any, TypeVar, cast
from unicodedata import bidirectional

from msgspec import Struct, structs

T = TypeVar("T")

_OPEN, _CLOSE = "\u2068", "\u2069"
_TAGS = {"\u2066": '<bdi dir="ltr">', "\u2067": '<bdi dir="rtl">', _OPEN: "<bdi>", _CLOSE: "</bdi>"}
_ISOLATE = re.compile(f"([{''.join(_TAGS)}])")
_TURNING = {"R", "AL", "AN", "LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI"}
"""The classes of character that can change the order in which their neighbours are shown."""


def isolated(value: T) -> T:
    """A text, a note or plain data, with isolates round each text in it that needs them."""
    return cast(T, _isolated(value))


def markup(text: str) -> str:
    """The text as HTML, with a `bdi` element for each pair of isolates."""
    return _ISOLATE.sub(lambda found: _TAGS[found[0]], escape(_balanced(text)))


def _isolated(value: Any) -> Any:
    match value:
        case str() if not value.isascii() and _TURNING & set(map(bidirectional, value)):
            return _OPEN + _balanced(value) + _CLOSE
        case dict():
            return {_isolated(name): _isolated(each) for name, each in value.items()}
        case list() | tuple():
            return type(value)(map(_isolated, value))
        case Struct():
            return type(value)(*map(_isolated, structs.astuple(value)))
    return value


def _balanced(text: str) -> str:
    """The text with each isolate closed, and without an end that would close one of ours."""
    depth, parts = 0, []
    for part in _ISOLATE.split(text):
        if part != _CLOSE or depth:
            depth += -1 if part == _CLOSE else part in _TAGS
            parts.append(part)
    return "".join(parts) + _CLOSE * depth
