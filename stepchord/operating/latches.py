"""The latches that a job leaves out when it begins at a later step."""

from collections import defaultdict, deque
from collections.abc import Iterator, Mapping

from graph.chart.chart import Chart
from graph.chart.qualifiers import RULES, KeptOnBy
from graph.chart.recipe import Qualifier
from graph.chart.routes import Place, Routes
from graph.names import fold, quote


def left_out(chart: Chart, begin_at: str) -> Iterator[str]:
    """A sentence for each latch that could be on in this step, had the job begun at its start.

    That is a latch whose step comes earlier, on a way that passes no R of its name and does not go
    round a loop.
    """
    routes, actions = chart.routes, chart.recipe.actions
    latches = [each for each in actions if RULES[each.qualifier].kept_on_by is KeptOnBy.LATCH]
    if not latches or fold(begin_at) not in chart.steps:
        return
    begin, sources = routes.entry(begin_at), _sources(routes)
    resets: defaultdict[str, set[Place]] = defaultdict(set)
    for action in actions:
        if action.qualifier is Qualifier.R:
            resets[fold(action.name)].add(routes.entry(action.step))
    earlier = {key: _leading_to(begin, sources, closed) for key, closed in resets.items()}
    all_earlier = _leading_to(begin, sources, set())
    set_anew = [(fold(a.name), a.parameters) for a in latches if routes.entry(a.step) == begin]
    for latch in latches:
        key = fold(latch.name)
        lasts = routes.entry(latch.step) in earlier.get(key, all_earlier)
        if lasts and (key, latch.parameters) not in set_anew:
            yield (
                f"beginning at {quote(begin.name)} leaves out latch {quote(latch.name)} "
                f"({latch.qualifier} in step {quote(latch.step)}): it is not switched on"
            )


def _leading_to(end: Place, sources: Mapping[Place, list[Place]], closed: set[Place]) -> set[Place]:
    """The places from which flow can come to `end`, without passing one that is `closed`."""
    found: set[Place] = set()
    waiting = [end]
    while waiting:
        if (place := waiting.pop()) not in found and place not in closed:
            found.add(place)
            waiting += sources.get(place, ())
    return found


def _sources(routes: Routes) -> dict[Place, list[Place]]:
    """For each place, those from which flow comes straight to it, other than by looping back.

    A way loops back if it leads to a place that flow must have passed to get there.
    """
    bit = {place: 1 << number for number, place in enumerate(routes.exits)}
    passed = {routes.initial: bit[routes.initial]}
    waiting = deque([routes.initial])
    while waiting:
        for target in _following(routes, place := waiting.popleft()):
            certain = passed.get(target, -1) & (passed[place] | bit[target])
            if certain != passed.get(target):
                passed[target] = certain
                waiting.append(target)
    sources = defaultdict(list)
    for place in passed:
        for target in _following(routes, place):
            if not passed[place] & bit[target]:
                sources[target].append(place)
    return sources


def _following(routes: Routes, place: Place) -> Iterator[Place]:
    """Where flow goes next. It passes a simultaneous branch only by way of its legs."""
    yield from routes.legs.get(place) or _exits(routes, place)


def _exits(routes: Routes, place: Place) -> Iterator[Place]:
    for way in routes.exits[place]:
        if way.target:
            yield way.target
        elif around := routes.parallel_placement(place.name):
            yield from _exits(routes, routes.entry(around.branch.name))
