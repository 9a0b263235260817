"""The steps that an operator may advance, and where to."""

from dataclasses import dataclass

from graph.job.run import Run
from graph.rules.advancing import target_of, waiting_visits


@dataclass(frozen=True, slots=True)
class WayOn:
    to: str
    """The transition's target, or empty text for the end of a leg or of the chart."""
    condition: str


@dataclass(frozen=True, slots=True)
class Advanceable:
    step: str
    """Its name, after the label of its sub-recipe."""
    visit: str
    ways: tuple[WayOn, ...]
    """The first is the one that is taken if no target is named."""


def advanceable(run: Run) -> tuple[Advanceable, ...]:
    found = []
    for scope, visit in waiting_visits(run):
        ways: dict[str, WayOn] = {}
        for way in run.chart(scope).routes.exits[visit.place]:
            to = target_of(way)
            if to or not ways:  # An end has no name, so it can be taken only as the first way.
                ways.setdefault(to, WayOn(to, way.condition))
        found.append(Advanceable(scope.label + visit.place.name, visit.id, tuple(ways.values())))
    return tuple(found)
