"""Checking how deep JSON text is nested, before it is parsed."""

import re
from itertools import accumulate

from graph.limits import JSON_DEPTH

_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))
_STRING = re.compile(rb'"[^"]*"?')
_NESTING = dict(zip(b"[{]}", (1, 1, -1, -1), strict=True))


def nests_too_deep(text: bytes) -> bool:
    """Whether JSON text is nested deeper than the limit.

    It counts the brackets outside strings, in linear time and without building the data.
    """
    if text.count(b"[") + text.count(b"{") <= JSON_DEPTH:
        return False
    unescaped = text.replace(b"\\\\", b"").replace(b'\\"', b"")
    brackets = _STRING.sub(b"", unescaped.translate(None, _NOT_STRUCTURE).replace(b'""', b""))
    return JSON_DEPTH + 1 in accumulate(map(_NESTING.__getitem__, brackets))
