"""Thinning a variable's changes, so that its peaks, its unknown spells and its ends remain."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

from msgspec import Struct

_FEWEST_POINTS = 8
"""Thinning leaves one span of time for each so many points allowed, and at most five in each."""


class Point(Struct, array_like=True, omit_defaults=True, gc=False):
    """One change of a variable."""

    at: int
    """Wall time."""
    after_note: int
    """The number of the journal's last note before it."""
    value: Any
    """None is unknown."""
    skipped: int = 0
    """How many changes are left out between this point and the next."""


def fair_share(lengths: Sequence[int], room: int) -> int:
    """The most points that each trace may have, if the short ones leave their room to the long."""
    left = room
    for done, length in enumerate(sorted(lengths)):
        if length > (share := left // (len(lengths) - done)):
            return share
        left -= length
    return room


def thin(points: list[Point], limit: int) -> list[Point]:
    """The points as they are if they are within the limit, and else well under that many.

    Their time is cut into equal spans, so the start of a job is kept as finely as its end.
    """
    if len(points) <= max(limit, _FEWEST_POINTS):
        return points
    times = [point.at for point in points]
    first = min(times)
    width = (max(times) - first) // max(1, limit // _FEWEST_POINTS) + 1
    spans = defaultdict(list)
    for index, at in enumerate(times):
        spans[(at - first) // width].append(index)
    values = [point.value for point in points]
    kept = sorted({0, *(index for span in spans.values() for index in _telling(span, values))})
    for index, following in pairwise(kept):
        left_out = points[index + 1 : following]
        points[index].skipped += len(left_out) + sum([point.skipped for point in left_out])
    return [points[index] for index in kept]


def _telling(span: list[int], values: Sequence[Any]) -> Iterator[int]:
    """Of these indexes: the last, the lowest and highest value, and one unknown with its end."""
    if len(span) <= 5:
        yield from span
        return
    yield span[-1]
    if numbers := [index for index in span if isinstance(values[index], int | float)]:
        yield min(numbers, key=values.__getitem__)
        yield max(numbers, key=values.__getitem__)
    else:
        yield span[0]
    if (unknown := next((index for index in span if values[index] is None), None)) is not None:
        yield unknown
        yield min(unknown + 1, span[-1])
