"""Foreseeing the values that a job will pass to its sub-recipes.

A sub-recipe that cannot start aborts its job half-way. So what can be known when the order is
accepted is checked then: the values that an action writes out, and those that it works out from
parameters which the recipe itself never changes.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from itertools import islice
from typing import Any

from graph.chart.chart import Chart
from graph.chart.recipe import Action, Interaction
from graph.expressions import EvaluationError, Path, evaluate, pick, template_of, templates
from graph.job.declared import declared_by, names_read
from graph.job.parameters import about, closed_fault, initial_values, start_faults
from graph.job.run import Master
from graph.names import fold, quote
from graph.station.certainty import always_runs

_EFFORT = 20_000
"""How much work goes into the calls of one order, by `_cost`. Further calls are not foreseen."""
_FAULTS_LISTED = 20


@dataclass(frozen=True, slots=True)
class CallFault:
    message: str
    certain: bool
    """Whether every job that reaches its chart's end would have made this call."""


def unsupplied(masters: Mapping[str, Master]) -> Iterator[str]:
    """A sentence for each parameter that an action must give its sub-recipe, or must not."""
    needs = cache(lambda master_id: _needed(masters[master_id]))
    for parent_id, parent in masters.items():
        for action in parent.chart.sub_recipe_actions:
            if not (child := masters.get(action.work_master)):
                continue
            subject, caller = f"Work Master {quote(action.work_master)}", _named(action, parent_id)
            given = {fold(name) for name, value in action.parameters.items() if value is not None}
            for name in needs(action.work_master):
                if fold(name) not in given:
                    yield f"{subject} requires parameter {quote(name)}: give it in {caller}"
            for fault in _closed_faults(action, child):
                yield f"{subject}: {fault} (in {caller})"


def without_order(parent: Master, children: Mapping[str, Master]) -> Iterator[tuple[Action, str]]:
    """Each action that could not start its sub-recipe, and why, as far as no order is needed."""
    settled, effort = _settled(parent, {}, set()), _EFFORT
    for action in parent.chart.sub_recipe_actions:
        if effort > 0 and (child := children.get(action.work_master)):
            effort -= _cost(child)
            faults = _start_faults(child, *_passed(parent.chart, action, settled))
            for fault in dict.fromkeys((*_closed_faults(action, child), *faults)):
                yield action, fault


def foreseen(main: str, masters: Mapping[str, Master], given: Mapping[str, Any]) -> list[CallFault]:
    """The sub-recipes that could not start with what this order would pass to them."""
    return list(islice(_foreseen(main, masters, given), _FAULTS_LISTED))


def _foreseen(
    main: str, masters: Mapping[str, Master], given: Mapping[str, Any]
) -> Iterator[CallFault]:
    # Each entry is a chart, what it is given, the names whose values cannot be foreseen, and the
    # calls that lead to it.
    pending: list[tuple[str, Mapping[str, Any], set[str], tuple[tuple[Chart, Action], ...]]]
    pending, effort = [(main, given, set(), ())], _EFFORT
    while pending:
        parent_id, values, open_names, trail = pending.pop()
        parent = masters[parent_id]
        settled = _settled(parent, values, open_names) if parent.chart.sub_recipes else {}
        for action in parent.chart.sub_recipe_actions:
            if effort <= 0:
                return
            child, way = masters[action.work_master], (*trail, (parent.chart, action))
            effort -= _cost(child)
            passed, unknown = _passed(parent.chart, action, settled)
            faults = _start_faults(child, passed, unknown)
            for fault in faults:
                where = _named(action, parent_id)
                message = f"Work Master {quote(action.work_master)}: {fault} (in {where})"
                yield CallFault(message, all(always_runs(*call) for call in way))
            if not faults:
                pending.append((action.work_master, passed, unknown, way))


def _cost(master: Master) -> int:
    recipe, computed = master.chart.recipe, declared_by(master.chart).computed.values()
    values = len(recipe.parameters) + len(recipe.variables) + len(master.parameters)
    return 10 + values + sum(len(expression.program) for expression in computed)


def _needed(master: Master) -> list[str]:
    """The parameters that a sub-recipe cannot start without, and has no value for."""
    declared = declared_by(master.chart)
    required = (each.name for each in declared.parameters.values() if each.required)
    supplied = {*map(fold, initial_values(master, {})), *declared.computed}
    return [name for name in (*required, *master.parameters) if fold(name) not in supplied]


def _closed_faults(action: Action, child: Master) -> Iterator[str]:
    parameters = declared_by(child.chart).parameters
    for name in action.parameters:
        if (parameter := parameters.get(fold(name))) and (fault := closed_fault(parameter)):
            yield about(parameter, fault)


def _start_faults(child: Master, passed: Mapping[str, Any], unknown: set[str]) -> list[str]:
    open_names = {*unknown, *declared_by(child.chart).following(unknown)}
    return [fault for key, fault in start_faults(child, passed).items() if key not in open_names]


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
        timeless = expression and not expression.reads_ages
        if expression and timeless and all(key in settled for key in names_read(expression)):
            try:
                value = evaluate(expression, read, 0).value
            except EvaluationError:
                value = None
        if value is None and written is not None:
            unknown.add(fold(name))
        else:
            passed[name] = value
    return passed, unknown
