"""The nesting that a chart's exits imply, although an author may lead a transition anywhere.

A region is the chart's top level or one simultaneous leg; no exit leaves its region. Without
the exits that lead back, a region has no cycle. There a place with one way in hangs under that
way, and a place with several is a join: it is drawn after its dominator, the last place that
all its ways pass through.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator

from graph.chart.routes import Exit, Kind, Place, Routes

Region = tuple[str, int] | None
"""A simultaneous branch's name and the number of a leg, or None for the top level."""

_HUB_SOURCES = 3
"""A place that this many selections lead to, such as a fault step, is reached by jumps."""


class Outline:
    def __init__(self, routes: Routes) -> None:
        self._routes = routes
        self.roots: defaultdict[Region, list[Place]] = defaultdict(list)
        """For each region, its first place, and then any place that no exit leads to."""
        self.joins: defaultdict[Place, list[Place]] = defaultdict(list)
        """For each dominator, its joins, in the reverse of the order in which they are drawn."""
        self.sizes: Counter[Place] = Counter()
        """How many places each one dominates, itself included."""
        self._ranks: dict[Place, int] = {}
        self._sources: defaultdict[Place, list[Place]] = defaultdict(list)
        heads = (h for at, legs in routes.legs.items() if at.kind is Kind.FORK for h in legs)
        for place in (routes.initial, *heads, *routes.exits):
            if place not in self._ranks:
                self.roots[self.region(place)].append(place)
                self._nest(self._in_flow_order(place))
        choosers = Counter(
            target
            for target, sources in self._sources.items()
            for source in set(sources)
            if len(routes.exits[source]) > 1
        )
        self._hubs = {target for target, count in choosers.items() if count >= _HUB_SOURCES}

    def region(self, place: Place) -> Region:
        placement = self._routes.parallel_placement(place.name)
        return (placement.branch.name, placement.leg) if placement else None

    def owned(self, source: Place, way: Exit) -> Place | None:
        """The exit's target, if this is the only way forward to it."""
        return way.target if way.target and self._sources[way.target] == [source] else None

    def jumps(self, source: Place, way: Exit) -> bool:
        """Whether the exit leads back, or aside to a hub, so that no line down can show it."""
        if way.target is None:
            return False
        aside = way.target in self._hubs and len(self._routes.exits[source]) > 1
        return aside or self._ranks[way.target] <= self._ranks[source]

    def is_target(self, place: Place) -> bool:
        return any(way.target == place for ways in self._routes.exits.values() for way in ways)

    def rank(self, place: Place) -> int:
        return self._ranks[place]

    def _targets(self, place: Place) -> Iterator[Place]:
        return (way.target for way in reversed(self._routes.exits[place]) if way.target)

    def _in_flow_order(self, root: Place) -> list[Place]:
        """The places not yet ranked that `root` leads to, in reverse postorder."""
        seen, finished, path = {root}, [], [(root, self._targets(root))]
        while path:
            fresh = next((t for t in path[-1][1] if t not in seen and t not in self._ranks), None)
            if fresh:
                seen.add(fresh)
                path.append((fresh, self._targets(fresh)))
            else:
                finished.append(path.pop()[0])
        return finished[::-1]

    def _nest(self, places: list[Place]) -> None:
        ranks = self._ranks
        ranks.update({place: rank for rank, place in enumerate(places, len(ranks))})
        dominators: dict[Place, Place] = {}
        for place in places:
            if sources := self._sources[place]:
                common = sources[-1]
                for other in reversed(sources):
                    while common != other:
                        if ranks[common] > ranks[other]:
                            common = dominators[common]
                        else:
                            other = dominators[other]
                dominators[place] = common
            for target in self._targets(place):
                if ranks[target] > ranks[place]:
                    self._sources[target].append(place)
        for place in reversed(places):
            self.sizes[place] += 1
            if dominator := dominators.get(place):
                self.sizes[dominator] += self.sizes[place]
                if len(self._sources[place]) > 1:
                    self.joins[dominator].append(place)
