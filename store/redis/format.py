"""The stored format: JSON, as `[format version, value]`."""

import re
from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any, TypeVar

import msgspec

from graph.chart.chart import Chart

FORMAT = 2

T = TypeVar("T")


class NewerFormat(Exception):
    """A record or a task was written by a newer release, in a format that this one cannot read."""

    def __init__(self, found: object) -> None:
        super().__init__(
            f"this was written in format {found} by a newer Stepchord, and this one reads "
            f"format {FORMAT}; upgrade this process"
        )


class Damaged(Exception):
    """Something that we stored is gone, or is no longer what we wrote."""


def require_format(found: int) -> None:
    if found > FORMAT:
        raise NewerFormat(found)


def _by_digest(chart: Chart) -> str:
    return chart.digest


_ENCODER = msgspec.json.Encoder(enc_hook=_by_digest)
_OUTER = msgspec.json.Decoder(tuple[int, msgspec.Raw])
_VERSION = re.compile(rb"\[(\d{1,9}),")
"""How a record begins. Every later format must keep this, so that we can refuse its records."""


def dump(value: object) -> bytes:
    """Encode a value for storing. A chart inside it is written as its digest."""
    return _ENCODER.encode((FORMAT, value))


def load(stored: bytes | str, kind: type[T], charts: Callable[[str], Chart] | None = None) -> T:
    """Decode a stored value, or raise `NewerFormat` or `Damaged`.

    `charts` finds a chart by digest.
    """
    if version := _VERSION.match(stored.encode() if isinstance(stored, str) else stored):
        require_format(int(version[1]))
    try:
        found, value = _OUTER.decode(stored)
        require_format(found)
        decoder = _chart_decoder(kind, charts) if charts else _decoder(kind)  # type: ignore[arg-type]
        loaded: T = decoder.decode(value)
    except msgspec.DecodeError as error:
        raise Damaged(f"a stored {kind.__name__} is damaged: {error}") from None
    return loaded


@cache
def _decoder(kind: type) -> msgspec.json.Decoder[Any]:
    return msgspec.json.Decoder(kind)


@lru_cache(8)  # Few are kept, since each keeps its database and that one's connections alive.
def _chart_decoder(kind: type, charts: Callable[[str], Chart]) -> msgspec.json.Decoder[Any]:
    return msgspec.json.Decoder(kind, dec_hook=lambda _, digest: charts(digest))
