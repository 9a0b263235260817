"""Foreseeing the values that a job will pass to its sub-recipes.

A sub-recipe that cannot start aborts its job half-way. So what can be known when the order is
accepted is checked then: the values that an action writes out, and those that it works out from
parameters which the recipe itself never changes.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Any

from graph.chart.chart import Chart
from graph.chart.qualifiers import RULES
from graph.chart.recipe import Action, Interaction
from graph.chart.routes import Place, Routes
from graph.expressions import EvaluationError, Path, evaluate, pick, template_of, templates
from graph.job.declared import declared_by, names_read
from graph.job.parameters import about, closed_fault, initial_values, start_faults
from graph.job.run import Master
from graph.names import fold, quote

_CALLS_FOLLOWED = 1_000
_FAULTS_LISTED = 20


@dataclass(frozen=True, slots=True)
class CallFault:
    message: str
    certain: bool
    """Whether every job that reaches its chart's end would have made this call."""


def unsupplied(masters: Mapping[str, Master]) -> Iterator[str]:
    """A sentence for each parameter that an action must give its sub-recipe, or must not."""
    for parent_id, parent in masters.items():
        for action in parent.chart.sub_recipe_actions:
            if not (child := masters.get(action.work_master)):
                continue
            subject, caller = f"Work Master {quote(action.work_master)}", _named(action, parent_id)
            declared = declared_by(child.chart)
            required = [each.name for each in declared.parameters.values() if each.required]
            values = initial_values(child, action.parameters)
            supplied = {*map(fold, values), *declared.computed}
            for name in (*required, *child.parameters):
                if fold(name) not in supplied:
                    yield f"{subject} requires parameter {quote(name)}: give it in {caller}"
            for parameter in filter(
                None, map(declared.parameters.get, map(fold, action.parameters))
            ):
                if fault := closed_fault(parameter):
                    yield f"{subject}: {about(parameter, fault)} (in {caller})"


def foreseen(main: str, masters: Mapping[str, Master], given: Mapping[str, Any]) -> list[CallFault]:
    """The sub-recipes that could not start with what this order would pass to them."""
    return list(islice(_foreseen(main, masters, given), _FAULTS_LISTED))


def _foreseen(
    main: str, masters: Mapping[str, Master], given: Mapping[str, Any]
) -> Iterator[CallFault]:
    # Each entry is a chart, what it is given, the names whose values cannot be foreseen, and the
    # calls that lead to it.
    pending: list[tuple[str, Mapping[str, Any], set[str], tuple[tuple[Chart, Action], ...]]]
    pending, calls = [(main, given, set(), ())], 0
    while pending:
        parent_id, values, open_names, trail = pending.pop()
        parent = masters[parent_id]
        settled = _settled(parent, values, open_names) if parent.chart.sub_recipes else {}
        for action in parent.chart.sub_recipe_actions:
            if (calls := calls + 1) > _CALLS_FOLLOWED:
                return
            child, way = masters[action.work_master], (*trail, (parent.chart, action))
            passed, unknown = _passed(parent.chart, action, settled)
            unknown.update(declared_by(child.chart).following(unknown))
            faults = [f for key, f in start_faults(child, passed).items() if key not in unknown]
            for fault in faults:
                where = _named(action, parent_id)
                message = f"Work Master {quote(action.work_master)}: {fault} (in {where})"
                yield CallFault(message, all(_always_runs(*call) for call in way))
            if not faults:
                pending.append((action.work_master, passed, unknown, way))


def _named(action: Action, parent_id: str) -> str:
    return f"action {quote(action.name)} of {quote(parent_id)}"


def _settled(master: Master, given: Mapping[str, Any], unknown: set[str]) -> dict[str, Any]:
    """The parameters that a chart can be expected to keep as they start.

    One that has only its default may well be meant for a reply or a signal to replace.
    """
    declared = declared_by(master.chart)
    chosen = {fold(name) for name in (*master.parameters, *given)}
    changing = unknown | set(map(fold, _written(master.chart)))
    changing.update(declared.following(changing))
    return {
        key: value
        for name, value in initial_values(master, given).items()
        if (parameter := declared.parameters.get(key := fold(name)))
        and (key in chosen or closed_fault(parameter))
        and key not in changing
    }


def _written(chart: Chart) -> Iterator[str]:
    yield from chart.flags
    for action in chart.actions:
        yield from action.parameters if action.interaction is Interaction.ASSIGN else ()
        yield from (*action.returns, *(field.name for field in action.fields))


def _passed(
    chart: Chart, action: Action, settled: Mapping[str, Any]
) -> tuple[dict[str, Any], set[str]]:
    """The values that an action will pass, and the folded names of those that cannot be known."""

    def read(path: Path) -> Any:
        return pick(settled[fold(str(path[0]))], path[1:])

    passed, unknown = {}, set()
    for name, written in action.parameters.items():
        value = None if any(templates([written])) else written
        expression = chart.expression(text) if (text := template_of(written)) else None
        if expression and all(key in settled for key in names_read(expression)):
            try:
                value = evaluate(expression, read, 0).value
            except EvaluationError:
                value = None
        if value is None and written is not None:
            unknown.add(fold(name))
        else:
            passed[name] = value
    return passed, unknown


def _always_runs(chart: Chart, action: Action) -> bool:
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
