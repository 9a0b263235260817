"""In which steps an action may still be on, whatever the conditions are."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from typing import TypeVar

from graph.chart.routes import Kind, Place, Routes
from graph.names import fold
from recipes.checks.context import PARSING_COST, CheckContext
from recipes.checks.flow import left_with, legs_around

T = TypeVar("T")
_Leg = tuple[Place, int]


class Reach:
    """Follows a chart's routes, at the cost of the recipe's allowance. It yields folded names."""

    def __init__(self, context: CheckContext, routes: Routes) -> None:
        self.context, self.routes = context, routes
        self._cancellable = {
            routes.entry(branch.name)
            for branch in context.recipe.branches
            if branch.cancel_condition
        }

    def next_steps(self, step: str) -> Iterator[str]:
        """The steps that flow may enter at once when it leaves this one."""
        place = self.routes.entry(step)
        waiting = self._targets(left_with(self.routes, place) or place)
        seen = set()
        while waiting:
            self.context.spend(PARSING_COST)
            if (here := waiting.pop()) is None or here in seen:
                continue
            seen.add(here)
            if here.kind is Kind.STEP:
                yield fold(here.name)
            else:
                waiting += self.routes.legs[here] if here.kind is Kind.FORK else self._targets(here)

    def latched_in(self, sources: Iterable[str], resets: Collection[str]) -> Iterator[str]:
        """The steps that flow may enter while a latch that one of `sources` has set is still set.

        A latch outlasts a simultaneous branch only if it outlasts each leg that it is in, or the
        branch can be cancelled.
        """
        inside: set[_Leg] = set()
        leaving = [self.routes.entry(source) for source in sources]
        for source in tuple(leaving):
            inside.update(self._legs_around(source))
        leaving += sorted({fork for fork, _ in inside} & self._cancellable, key=lambda f: f.name)
        ended: defaultdict[Place, set[int]] = defaultdict(set)
        entered: set[Place] = set()
        entering: list[Place] = []
        left: set[Place] = set()
        while entering or leaving:
            self.context.spend(PARSING_COST)
            if entering:
                if (here := entering.pop()) in entered:
                    continue
                entered.add(here)
                if here.kind is Kind.STEP:
                    yield fold(here.name)
                elif here.kind is Kind.FORK:
                    entering += self.routes.legs[here]
                waits = here.kind is Kind.FORK and here not in self._cancellable
                if not waits and fold(here.name) not in resets:
                    leaving.append(here)
            elif (here := leaving.pop()) not in left:
                left.add(here)
                targets = self._targets(here)
                entering += filter(None, targets)
                if None in targets and (leg := next(self._legs_around(here), None)):
                    ended[leg[0]].add(leg[1])
                    if leg in inside or len(ended[leg[0]]) == len(self.routes.legs[leg[0]]):
                        leaving.append(leg[0])

    def side_by_side(self, items: Iterable[tuple[str, T]]) -> Iterator[list[list[T]]]:
        """For each simultaneous branch with items in several legs, the items of each such leg.

        Each item comes after the name of its step or branch.
        """
        found: defaultdict[Place, defaultdict[int, list[T]]]
        found = defaultdict(lambda: defaultdict(list))
        for name, item in items:
            for fork, leg in self._legs_around(self.routes.entry(name)):
                found[fork][leg].append(item)
        return (list(legs.values()) for legs in found.values() if len(legs) > 1)

    def _targets(self, place: Place) -> list[Place | None]:
        return [way.target for way in self.routes.exits[place]]

    def _legs_around(self, place: Place) -> Iterator[_Leg]:
        for placement in legs_around(self.routes, place.name):
            self.context.spend(PARSING_COST)
            yield self.routes.entry(placement.branch.name), placement.leg
