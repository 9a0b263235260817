"""A chart's routes with its places numbered, and without the exits that can never be taken."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from graph.chart.chart import Chart
from graph.chart.recipe import ALWAYS, Action
from graph.chart.routes import Kind, Place
from graph.names import fold
from recipes.checks.commands import Outputs
from recipes.checks.flow import left_with

END = -1
"""Stands for a place's number where there is none: the end of a leg or of the chart.

As the branch that a place is in, it means that the place is in none.
"""

LegId = tuple[int, int]
"""A simultaneous branch, and the position of one of its legs."""


class Way(NamedTuple):
    target: int
    condition: str = ALWAYS
    transition: int | None = None
    """The index in the recipe's transitions, or None for a way that the structure implies."""


class Layout:
    def __init__(self, chart: Chart) -> None:
        routes = chart.routes
        self.chart = chart
        self.places = list(routes.exits)
        self._numbers = {place: number for number, place in enumerate(self.places)}
        self.initial = self._numbers[routes.initial]
        self.ways = [tuple(self._open_ways(place)) for place in self.places]
        self.heads = {
            self._numbers[place]: tuple(self._numbers[head] for head in heads)
            for place, heads in routes.legs.items()
            if place.kind is Kind.FORK
        }
        self.cancels = {fork: self._cancels(self.places[fork]) for fork in self.heads}
        """The value of each simultaneous branch's cancel condition, or None if that can vary."""
        placements = (routes.parallel_placement(place.name) for place in self.places)
        self.leg_of = [(self.number(s.branch.name), s.leg) if s else (END, 0) for s in placements]
        self.left_with = {
            number: self._numbers[fork]
            for number, place in enumerate(self.places)
            if place.kind in (Kind.STEP, Kind.FORK) and (fork := left_with(routes, place))
        }
        """For each place that stays active until a branch with `leave: together` is left, that
        branch.
        """
        self.outputs = Outputs(chart.recipe)
        self.has_end = any(
            way.target is None and fork == END
            for exits, (fork, _) in zip(routes.exits.values(), self.leg_of, strict=True)
            for way in exits
        )
        self.traps = frozenset(self._traps())
        """The legs that may keep their branch waiting for ever."""
        self._named: defaultdict[str, list[Action]] = defaultdict(list)
        for key, action in zip(chart.keys, chart.actions, strict=True):
            self._named[key].append(action)

    def number(self, name: str) -> int:
        return self._numbers[self.chart.routes.entry(name)]

    def named(self, name: str) -> list[Action]:
        return self._named[fold(name)]

    def legs_around(self, place: int) -> Iterator[LegId]:
        """The simultaneous legs around a place, from the innermost outwards."""
        while (leg := self.leg_of[place])[0] != END:
            yield leg
            place = leg[0]

    def legs_with(self, names: Iterable[str]) -> frozenset[LegId]:
        """The legs that have an action of one of these names, however deep inside."""
        steps = {action.step for name in names for action in self.named(name) if action.step}
        return frozenset(leg for step in steps for leg in self.legs_around(self.number(step)))

    def _constant(self, condition: str) -> bool | None:
        return True if condition == ALWAYS else self.chart.expression(condition).constant

    def _cancels(self, fork: Place) -> bool | None:
        condition = self.chart.branches[fold(fork.name)].cancel_condition
        return self._constant(condition) if condition else False

    def _open_ways(self, place: Place) -> Iterator[Way]:
        for way in self.chart.routes.exits[place]:
            constant = self._constant(way.condition)
            if constant is not False:
                target = self._numbers[way.target] if way.target else END
                yield Way(target, way.condition, way.transition)
            if constant:
                return

    def _traps(self) -> Iterator[LegId]:
        sources: defaultdict[int, list[int]] = defaultdict(list)
        for place, ways in enumerate(self.ways):
            for way in ways:
                sources[way.target].append(place)
        finishing = leading_to([END], sources)
        for place in set(range(len(self.places))) - finishing:
            for leg in self.legs_around(place):
                if self.cancels[leg[0]] is not False:
                    break
                yield leg


def leading_to(goals: Iterable[int], sources: defaultdict[int, list[int]]) -> set[int]:
    """The goals, and everything from which one of them can be reached."""
    waiting = list(goals)
    found = set(waiting)
    while waiting:
        fresh = set(sources[waiting.pop()]) - found
        found |= fresh
        waiting += fresh
    return found
