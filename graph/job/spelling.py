"""Telling a slip of the fingers from another name."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice, takewhile

from graph.names import LONGEST_QUOTE, fold, quote

MOST_DOUBTS = 100
"""How many doubts are raised about one message or file."""
_NAMES_COMPARED = 1_000


@dataclass(frozen=True, slots=True)
class Doubt:
    """Something that is allowed, but that its sender may not have meant."""

    message: str
    near_miss: bool = False
    """Whether it is a name that is nearly a known one. The shell refuses to send those."""
    name: str = ""
    """The parameter or field that it is about."""
    beyond: bool = False
    """Whether it is a value beyond its limits."""


def unknown_name(name: str, known: Iterable[str], said: str, otherwise: str) -> Doubt:
    """The doubt about a name that is not known. After `said` comes its near miss or `otherwise`."""
    if meant := near_miss(name, known):
        return Doubt(f"{said}; did you mean {quote(meant)}?", True, name)
    return Doubt(f"{said}; {otherwise}", name=name)


def near_miss(name: str, known: Iterable[str]) -> str | None:
    """The known name that this one is a slip away from, or two if it has eight letters or more.

    A slip adds, drops or changes a letter, or swaps two. Case, `_`, `-` and spaces do not count.
    """
    if len(typed := _letters(name)) > LONGEST_QUOTE:
        return None
    candidates = [(each, _letters(each)) for each in islice(known, _NAMES_COMPARED)]
    for slips in range(1 + (len(typed) >= 3) + (len(typed) >= 8)):
        for spelling, letters in candidates:
            if _within(typed, letters, slips):
                return spelling
    return None


def _letters(name: str) -> str:
    return fold(name).replace("_", "").replace("-", "").replace(" ", "")


def _within(one: str, other: str, slips: int) -> bool:
    if one == other or not slips or abs(len(one) - len(other)) > slips:
        return one == other
    same = sum(1 for _ in takewhile(bool, map(str.__eq__, one, other)))
    one, other = one[same:], other[same:]
    rests = [(one[1:], other), (one, other[1:]), (one[1:], other[1:])]
    if one[:2] == other[1::-1]:
        rests.append((one[2:], other[2:]))
    return any(_within(*pair, slips - 1) for pair in rests)
