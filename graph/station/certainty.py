"""Whether an action is sure to run, whatever the conditions of its chart turn out to be."""

from graph.chart.chart import Chart
from graph.chart.qualifiers import RULES
from graph.chart.recipe import Action
from graph.chart.routes import Place, Routes


def always_runs(chart: Chart, action: Action) -> bool:
    """Whether the chart cannot reach its end without starting this action."""
    if not action.step or RULES[action.qualifier].delayed:
        return False
    routes, name = chart.routes, action.step
    while placement := routes.parallel_placement(name):
        head = routes.entry(placement.branch.legs[placement.leg][0])
        if placement.branch.cancel_condition or not _leads_through(routes, head, name):
            return False
        name = placement.branch.name
    return _leads_through(routes, routes.initial, name)


def _leads_through(routes: Routes, start: Place, name: str) -> bool:
    """Whether there is a way from `start` to an end, and every such way passes this place."""

    def reaches_end(avoided: Place | None) -> bool:
        pending, met = [start], {start}
        while pending:
            if (place := pending.pop()) == avoided:
                continue
            for way in routes.exits[place]:
                if way.target is None:
                    return True
                if way.target not in met:
                    met.add(way.target)
                    pending.append(way.target)
        return False

    return reaches_end(None) and not reaches_end(routes.entry(name))
