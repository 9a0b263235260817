"""The path to a clash as data, so that it can be shown on a chart."""

from dataclasses import dataclass

from recipes.explore.layout import END, Layout
from recipes.explore.search import Clash


@dataclass(frozen=True, slots=True)
class Trail:
    places: tuple[str, ...]
    """The names of the steps and branches that flow passes, each once."""
    transitions: tuple[int, ...]
    """The indexes of the transitions that fire, in their order."""
    ends: tuple[str, ...]
    """The steps and branches at which flow stands when both actions are on."""


def trail_to(layout: Layout, clash: Clash) -> Trail:
    ends = [token.place for token in clash.state.tokens] if clash.state else []
    passed = [layout.initial]
    for source, way in clash.trail:
        passed += (source, way.target) if way else (source,)

    def names(places: list[int]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(layout.places[each].name for each in places if each != END))

    fired = (way.transition for _, way in clash.trail if way and way.transition is not None)
    return Trail(names(passed + ends), tuple(fired), names(ends))
