"""Turning users' values into what a column of either database can hold."""

import re
import sys
from typing import Any

import msgspec

from graph.names import fold

TERM_CHARACTERS = 256
"""PostgreSQL refuses to index more than about 2,700 bytes."""

_UNSTORABLE = re.compile("[\0\ud800-\udfff]")
_LARGEST = sys.float_info.max


def plain(value: Any) -> str:
    """Text as it is, and any other value as JSON, with a whole number written as one.

    PostgreSQL refuses NUL and lone surrogates, so each becomes U+FFFD.
    """
    if isinstance(value, str):
        return _UNSTORABLE.sub("\ufffd", value)
    return as_json(value).removesuffix(".0")


def term(value: Any) -> str:
    """What a search compares: the start of a value's plain text, without regard to letter case."""
    return fold(plain(value))[:TERM_CHARACTERS]


def as_json(value: Any) -> str:
    return msgspec.json.encode(value).decode()


def as_number(value: Any) -> float | None:
    return float(value) if isinstance(value, int | float) and abs(value) <= _LARGEST else None
