"""The rows of the printed record's tables. What a loop repeats is summed up, to keep it short.

Nothing that a person did is ever summed up, and no hold is.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import TypeVar

from stepchord.operating.record.contents import StepVisit
from stepchord.operating.record.deviations import RECIPE, Deviation, aftermath
from stepchord.operating.record.materials import MaterialLine, total
from stepchord.operating.record.numbers import amount, duration

T = TypeVar("T")
Row = tuple[str, ...]
Clock = Callable[[str | None], str]

_LISTED = 3
"""Up to so many rows of one kind are listed one by one."""


def material_rows(materials: Sequence[MaterialLine], clock: Clock) -> Iterator[Row]:
    for group in _groups(materials, lambda each: (each.use, each.material, each.lot, each.unit)):
        first = group[0]
        target = total(each.target for each in group)
        actual = total(each.actual for each in group)
        difference = total(each.difference for each in group)
        share = f"{difference / target:+z.1%}" if difference is not None and target else ""
        where = _listed(each.step for each in group)
        if len(group) > 1:
            where += f"\nsum of {len(group)}, until {clock(group[-1].time)}"
            if known := [each.difference for each in group if each.difference is not None]:
                least, most = (amount(each, signed=True) for each in (min(known), max(known)))
                where += f"\neach off by {least} to {most}"
        amounts = amount(target), amount(actual), amount(difference, signed=True), share
        yield clock(first.time), first.use, first.material, first.lot, *amounts, first.unit, where


def deviation_rows(deviations: Sequence[Deviation], clock: Clock) -> Iterator[Row]:
    def kind_of(each: Deviation) -> Hashable:
        automatic = each.kind in ("retry", "fault") and each.who in (RECIPE, "")
        return (each.step, each.what) if automatic else id(each)

    for group in _groups(deviations, kind_of):
        first = group[0]
        what = first.what
        if len(group) > 1:
            what += f", {len(group)} times until {clock(group[-1].time)}"
        elif first.seconds is not None:
            what += f" for {duration(first.seconds)}, and then {aftermath(first)}"
        elif first.kind in ("hold", "pause"):
            what += " still"
        why = _listed((each.why for each in group), "\n") or "No reason was given."
        yield clock(first.time), first.kind, first.step, what, first.who, why


def step_rows(visits: Sequence[StepVisit], clock: Clock) -> Iterator[Row]:
    for group in _groups(visits, lambda each: (each.step, each.ending)):
        first, times = group[0], [each.seconds for each in group if each.seconds is not None]
        ending = first.ending
        if len(group) > 1:
            ending += f" {len(group)} times"
            ending += f", after {duration(min(times))} to {duration(max(times))}" if times else ""
        took = duration(sum(times)) if times else ""
        yield first.step, clock(first.start), clock(group[-1].end), took, ending


def _groups(items: Sequence[T], kind_of: Callable[[T], Hashable]) -> Iterator[list[T]]:
    """Each item alone and in order, except that all of a frequent kind come with its first."""
    kinds = defaultdict(list)
    for item in items:
        kinds[kind_of(item)].append(item)
    for item in items:
        if len(group := kinds[kind_of(item)]) <= _LISTED:
            yield [item]
        elif item is group[0]:
            yield group


def _listed(texts: Iterable[str], between: str = ", ") -> str:
    different = list(dict.fromkeys(texts))
    more = [f"and {len(different) - _LISTED} more"] if len(different) > _LISTED else []
    return between.join(different[:_LISTED] + more)
