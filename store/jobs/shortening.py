"""Making data fit a number of bytes, so that a reader sees where it was cut."""

from typing import Any

import msgspec

MORE = "…"
"""The name of the field that says how many fields were left out."""

_LEAST_BYTES = 120
_MARK_BYTES = 48


def shorten(value: Any, room: int, levels: int = 2) -> Any:
    """Return the value cut down to at most `room` bytes of JSON.

    In the outer `levels`, an object stays an object and keeps its small fields whole. Anything else
    that is too large becomes text that says how large it was.
    """
    encoded = msgspec.json.encode(value)
    if len(encoded) <= room:
        return value
    if levels and isinstance(value, dict):
        return _fields(value, room - _MARK_BYTES, levels - 1)
    start = encoded[: (room - _MARK_BYTES) // 2]  # As text, its quotes take twice the room.
    return f"{start.decode(errors='ignore')}… [shortened from {len(encoded)} bytes]"


def _fields(fields: dict[str, Any], room: int, levels: int) -> dict[str, Any]:
    kept = {}
    smallest_first = sorted(fields, key=lambda name: _size(name, fields[name]))
    for done, name in enumerate(smallest_first):
        share = room // (len(fields) - done) - _size(name, None)
        value = shorten(fields[name], max(share, _LEAST_BYTES), levels)
        if (room := room - _size(name, value)) < 0:
            break
        kept[name] = value
    more = {MORE: f"{len(fields) - len(kept)} more not kept"} if len(kept) < len(fields) else {}
    return {name: kept[name] for name in fields if name in kept} | more


def _size(name: str, value: Any) -> int:
    return len(msgspec.json.encode({name: value})) - 1
