"""Where everything goes: top to bottom, with the legs of a divergence side by side.

A sequence keeps to one vertical line. Its first leg goes on along that line, and each further
leg starts to the right of all that the one before it drew, so nothing can overlap.
"""

from collections import Counter
from collections.abc import Generator, Iterable
from dataclasses import dataclass, field

from graph.chart.chart import Chart
from graph.chart.recipe import Hook
from graph.chart.routes import Exit, Kind, Place
from graph.names import fold
from stepchord.drawing import symbols
from stepchord.drawing.jumps import Jump, Point, draw_jumps, name_of
from stepchord.drawing.outline import Outline
from stepchord.drawing.shapes import LINE, Group, label, wire
from stepchord.drawing.wording import shorten

_GAP = 10
_NEXT_LEG = symbols.HALF_STEP + 40
_LONG_LEG = 8

Work = Generator["Work", None, None]
"""A generator that yields the inner work to be done before it goes on.

Branches can nest deeper than Python's calls may, so this takes the place of recursion.
"""


@dataclass(slots=True)
class _Column:
    """A sequence being drawn down the line `x`: how far it has come, and its loose ends."""

    x: int
    y: int
    right: int
    tails: list[Jump] = field(default_factory=list)
    """Lines that will be led on to their target, or else become jumps."""
    waiting: dict[Place, None] = field(default_factory=dict)
    """The places still to be drawn in this column, the next one last."""


def lay_out(chart: Chart) -> Group:
    return _Layout(chart).sheet()


class _Layout:
    def __init__(self, chart: Chart) -> None:
        self._chart, self._routes, self._outline = chart, chart.routes, Outline(chart.routes)
        self._wires = Group("wires")
        self._sheet = Group("chart", parts=[self._wires])
        self._branches: dict[str, Group] = {}
        self._entries: dict[Place, Point] = {}
        self._jumps: list[Jump] = []

    def sheet(self) -> Group:
        column = _Column(0, 0, 0)
        stack = [self._sequence(column, self._outline.roots[None])]
        while stack:
            if inner := next(stack[-1], None):
                stack.append(inner)
            else:
                stack.pop()
        self._jump(column, column.tails)
        for signal in self._chart.signals.values():
            self._put(column, symbols.signal_symbol(signal, 0, column.y + 2 * _GAP))
        for guard in self._chart.recipe.guards:
            self._put(column, symbols.guard_symbol(guard, 0, column.y + 2 * _GAP))
        for hook in Hook:
            if self._chart.recipe.hooks.get(hook):
                self._put(column, symbols.hook_symbol(self._chart, hook, 0, column.y + 2 * _GAP))
        draw_jumps(self._sheet, self._jumps, self._entries)
        return self._sheet

    def _sequence(self, column: _Column, starts: list[Place]) -> Work:
        """Draw the places and all that they dominate. At most one tail is left."""
        column.waiting = dict.fromkeys(reversed(starts))
        while column.waiting:
            led_to = [t.target for t in column.tails if t.target and t.target in column.waiting]
            place = next(reversed(column.waiting))
            if led_to and place not in led_to:
                place = min(led_to, key=self._outline.rank)
            del column.waiting[place]
            if not self._gather(column, place) and place != starts[0]:
                column.y += 3 * _GAP
            yield from self._place(column, place)
            column.waiting.update(dict.fromkeys(self._outline.joins[place]))
            yield from self._exits(column, place)
        for target, _ in Counter(tail.target for tail in column.tails).most_common(1):
            self._gather(column, target)
            column.tails = [Jump(column.x, column.y, target)]

    def _place(self, column: _Column, place: Place) -> Work:
        self._entries[place] = column.x, column.y + _GAP // 2
        if place != self._routes.initial or self._outline.is_target(place):
            self._down(column, _GAP + 4)
        x, y, key = column.x, column.y, fold(place.name)
        if place.kind is Kind.STEP:
            self._put(column, symbols.step_symbol(self._chart, self._chart.steps[key], x, y))
        elif place.kind is Kind.MERGE:
            name = label("note", x + symbols.BESIDE, y - 4, shorten(name_of(place), 26))
            line = wire((x, y), (x, y + LINE - 4))
            self._put(column, Group("merge", title=name_of(place), parts=[name, line]))
        else:
            self._branches[key] = symbols.branch_symbol(self._chart.branches[key], x, y)
            self._put(column, self._branches[key])
        if place.kind is Kind.FORK:
            yield from self._simultaneous(column, place)

    def _simultaneous(self, column: _Column, fork: Place) -> Work:
        legs: list[_Column] = []
        for number in range(len(self._routes.legs[fork])):
            leg = _beside(legs, column.x, column.y + 4)
            self._down(leg, _GAP)
            yield self._sequence(leg, self._outline.roots[fork.name, number])
        bottom = max(leg.y for leg in legs) + _GAP + 4
        for leg in legs:
            if leg.tails:
                self._down(leg, bottom - leg.y)
        lines = (symbols.double_line(column.x, legs[-1].x, y) for y in (column.y, bottom))
        self._branches[fold(fork.name)].add(*lines)
        column.y, column.right = bottom + 4, max(column.right, legs[-1].right)

    def _exits(self, column: _Column, place: Place) -> Work:
        ways = self._routes.exits[place]
        if len(ways) == 1:
            self._exit(column, place, ways[0], None)
            if target := self._outline.owned(place, ways[0]):
                column.waiting[target] = None
            return
        self._down(column, 0 if place.kind is Kind.CHOICE else _GAP + 4)
        trunk = self._trunk(place)
        legs: list[_Column] = []
        for number, way in enumerate(ways, 1):
            leg = _beside(legs, column.x, column.y)
            self._exit(leg, place, way, number)
            if (target := self._outline.owned(place, way)) and target != trunk:
                yield self._sequence(leg, [target])
            for tail in leg.tails:
                leg.right = max(leg.right, tail.arrow().bounds().right)
            column.tails += leg.tails
        group = self._branches[fold(place.name)] if place.kind is Kind.CHOICE else self._wires
        group.add(wire((column.x, column.y), (legs[-1].x, column.y)))
        column.y, column.right = max(leg.y for leg in legs), max(column.right, legs[-1].right)
        if trunk:
            column.waiting[trunk] = None

    def _trunk(self, place: Place) -> Place | None:
        """The exit's target that is really the rest of the chart, if any.

        It is drawn below the others.
        """
        outline = self._outline
        onward = [way for way in self._routes.exits[place] if not outline.jumps(place, way)]
        owned = [target for way in onward if (target := outline.owned(place, way))]
        if not owned or (place.kind is Kind.CHOICE and len(onward) > 1):
            return None
        longest = max(owned, key=outline.sizes.__getitem__)
        others = sum(outline.sizes[target] for target in owned if target != longest)
        dwarfs = outline.sizes[longest] > max(_LONG_LEG, 4 * others)
        return longest if len(onward) == 1 or dwarfs else None

    def _exit(self, column: _Column, place: Place, way: Exit, number: int | None) -> None:
        if way.target is None and self._outline.region(place) is None:
            self._put(column, symbols.end_symbol(column.x, column.y))
            return
        if way.target and way.target.kind is not Kind.MERGE:
            self._down(column, 6)
            self._put(
                column, symbols.transition_symbol(self._chart, way, number, column.x, column.y)
            )
        tail = Jump(column.x, column.y, way.target)
        if self._outline.jumps(place, way):
            self._jump(column, [tail])
        else:
            column.tails.append(tail)

    def _gather(self, column: _Column, target: Place | None) -> bool:
        """Lead the loose ends for `target` to the column's line, and return whether there were any.

        The other loose ends become jumps.
        """
        meeting = [tail for tail in column.tails if tail.target == target]
        self._jump(column, (tail for tail in column.tails if tail.target != target))
        column.tails = []
        if any(tail.x != column.x for tail in meeting):
            column.y += _GAP
            self._wires.add(wire((column.x, column.y), (meeting[-1].x, column.y)))
        self._wires.add(*(wire((t.x, t.y), (t.x, column.y)) for t in meeting if t.y < column.y))
        if meeting and meeting[-1].x != column.x:
            self._down(column, _GAP)
        return bool(meeting)

    def _jump(self, column: _Column, tails: Iterable[Jump]) -> None:
        for tail in tails:
            self._jumps.append(tail)
            _make_room(column, tail.arrow())

    def _down(self, column: _Column, length: int) -> None:
        if length:
            self._wires.add(wire((column.x, column.y), (column.x, column.y + length)))
            column.y += length

    def _put(self, column: _Column, symbol: Group) -> None:
        self._sheet.add(symbol)
        _make_room(column, symbol)


def _make_room(column: _Column, symbol: Group) -> None:
    bounds = symbol.bounds()
    column.y, column.right = max(column.y, bounds.bottom), max(column.right, bounds.right)


def _beside(legs: list[_Column], first: int, y: int) -> _Column:
    """Add a leg to the right of those that are drawn."""
    x = legs[-1].right + _NEXT_LEG if legs else first
    legs.append(_Column(x, y, x + symbols.HALF_STEP))
    return legs[-1]
