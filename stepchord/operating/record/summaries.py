"""The rows of the printed record's tables. What a loop repeats is summed up, to keep it short.

Nothing that a person did is ever summed up, and no hold is.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import TypeVar

from stepchord.operating.record.contents import Line, StepVisit
from stepchord.operating.record.deviations import RECIPE, Deviation, aftermath
from stepchord.operating.record.materials import MaterialLine, total
from stepchord.operating.record.numbers import amount, duration

T = TypeVar("T")
Row = tuple[str, ...]
"""The cells of a row. One cell alone is a remark on the row above."""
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
        amounts = amount(target), amount(actual), amount(difference, signed=True), share
        yield clock(first.time), first.use, first.material, first.lot, *amounts, first.unit, where
        if len(group) > 1:
            yield (_summed(group, clock),)


def _summed(group: list[MaterialLine], clock: Clock) -> str:
    """A sum can hide a wrong dose, so this gives the extremes."""
    until = f", until {clock(last)}" if (last := group[-1].time) else ""
    text = f"That is the sum of {len(group)} entries{until}."
    if known := [each.difference for each in group if each.difference is not None]:
        least, most = (amount(each, signed=True) for each in (min(known), max(known)))
        text += f" Their differences are from {least} to {most}."
    return text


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


def act_rows(journal: Sequence[Line], clock: Clock) -> Iterator[Row]:
    """Each act, and the prompts as they were shown. Of those never answered, each one's last."""
    prompts: dict[str, Line] = {}
    listed: list[Line] = []
    for line in journal:
        if line.kind == "prompt":
            prompts[line.action] = line
        elif line.kind == "act":
            listed += filter(None, (prompts.pop(line.action, None), line))
    for line in sorted((*listed, *prompts.values()), key=lambda line: line.number):
        yield clock(line.time), line.who, line.text


def step_rows(visits: Sequence[StepVisit], clock: Clock) -> Iterator[Row]:
    for group in _groups(visits, lambda each: (each.step, each.ending)):
        first, times = group[0], [each.seconds for each in group if each.seconds is not None]
        ending = first.ending
        if len(group) > 1:
            ending += f" {len(group)} times"
            extremes = dict.fromkeys(map(duration, (min(times), max(times)) if times else ()))
            ending += f", each after {' to '.join(extremes)}" if times else ""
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
