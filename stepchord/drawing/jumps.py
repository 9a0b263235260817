"""Drawing the exits that do not lead straight down.

Such an exit is drawn as a line back to its target where there is room for one, and else as an arrow
with the target's name.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

from graph.chart.routes import Kind, Place
from stepchord.drawing.shapes import Bounds, Group, arrowhead, label, wire
from stepchord.drawing.wording import shorten

Point = tuple[int, int]

_LONGEST_RETURN = 1200
"""A longer return is drawn as an arrow, because nobody follows a line off the screen."""
_CLEARANCE = 12
_BAND = 128


@dataclass(frozen=True, slots=True)
class Jump:
    """The loose end of an exit's line, at (x, y), and the place that it leads to."""

    x: int
    y: int
    target: Place | None
    """None means the end of the simultaneous leg."""

    def arrow(self) -> Group:
        x, y, name = self.x, self.y, name_of(self.target)
        words = label("target", x + 10, y + 4, shorten(name, 22))
        shaft = wire((x, y), (x, y + 8))
        return Group("jump", title=f"to {name}", parts=[shaft, arrowhead(x, y + 17, 0, 1), words])


def name_of(place: Place | None) -> str:
    if place is None:
        return "end of leg"
    return f"end of {place.name}" if place.kind is Kind.MERGE else place.name


def draw_jumps(sheet: Group, jumps: list[Jump], entries: dict[Place, Point]) -> None:
    """Draw every jump so that no lines cross. Short ones go first, so outer loops pass outside."""
    if not jumps:
        return
    taken = _Taken()
    taken.add((shape.bounds for shape in sheet.shapes()), None)
    for jump in jumps:
        taken.add([jump.arrow().bounds()], jump)
    landings: dict[Place, Point] = {}
    for jump in sorted(jumps, key=lambda j: j.y - entries[j.target][1] if j.target else 0):
        if jump.target and (path := _way_back(jump, entries[jump.target], taken)):
            taken.add((wire(*ends).bounds for ends in pairwise(path)), jump.target)
            (lane, _), (x, y) = path[-2:]
            head = arrowhead(x, y, 1 if lane < x else -1, 0)
            sheet.add(
                Group("return", title=f"to {name_of(jump.target)}", parts=[wire(*path), head])
            )
        else:
            sheet.add(jump.arrow())
            if jump.target:
                landings[jump.target] = entries[jump.target]
    for x, y in landings.values():
        sheet.add(Group("landing", parts=[wire((x - 20, y), (x, y)), arrowhead(x, y, 1, 0)]))


class _Taken:
    """The areas that a line must keep out of, indexed by height.

    A jump may cross its own arrow, and other lines to the same target.
    """

    def __init__(self) -> None:
        self._bands: defaultdict[int, list[tuple[Bounds, Jump | Place | None]]] = defaultdict(list)

    def add(self, areas: Iterable[Bounds], owner: Jump | Place | None) -> None:
        for area in areas:
            for band in range(area.top // _BAND, area.bottom // _BAND + 1):
                self._bands[band].append((area, owner))

    def between(self, top: int, bottom: int, jump: Jump) -> set[Bounds]:
        return {
            area
            for band in range(top // _BAND, bottom // _BAND + 1)
            for area, owner in self._bands[band]
            if area.top <= bottom and top <= area.bottom
            if owner is None or owner not in (jump, jump.target)
        }


def _way_back(jump: Jump, entry: Point, taken: _Taken) -> list[Point] | None:
    """A free path from a jump up to its target: on the left if possible, else on the right."""
    (x, top), bottom = entry, jump.y + 8
    if not 0 < bottom - top <= _LONGEST_RETURN:
        return None
    areas = taken.between(top - 3, bottom + 3, jump)
    for side in (-1, 1):
        # Mirrored by `side`, the search always runs outwards to the right.
        lane = max(side * x, side * jump.x) + _CLEARANCE
        for near, far in sorted(sorted((side * a.left, side * a.right)) for a in areas):
            if near - _CLEARANCE < lane < far + _CLEARANCE:
                lane = far + _CLEARANCE
        lane *= side
        out = wire((jump.x, bottom - 3), (lane, bottom + 3)).bounds
        back = wire((lane, top - 3), (x + (1 if lane > x else -1), top + 3)).bounds
        if not any(area.meets(out) or area.meets(back) for area in areas):
            return [(jump.x, jump.y), (jump.x, bottom), (lane, bottom), (lane, top), entry]
    return None
