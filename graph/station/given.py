"""The values that an order or a Work Master gives a recipe: their units, names and types.

A *fault* is a reason to refuse them. A *doubt* is a warning: a recipe may be given names that it
does not know, but one of those is more often a slip than meant.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from graph.chart.chart import Chart
from graph.chart.recipe import Parameter
from graph.job.declared import declared_by, fitted
from graph.job.parameters import (
    about,
    closed_fault,
    initial_values,
    kind_fault,
    show,
    start_faults,
)
from graph.job.run import Master
from graph.job.spelling import MOST_DOUBTS, Doubt, unknown_name
from graph.job.typed import type_of
from graph.job.units import Inconvertible, Quantity, convert
from graph.names import fold, quote


@dataclass(slots=True)
class Review:
    """Given values as the recipe takes them, and what is wrong with them."""

    values: dict[str, Any] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)
    """A sentence for each parameter, by its folded name."""
    doubts: list[Doubt] = field(default_factory=list)


def review_given(
    chart: Chart | None,
    given: Mapping[str, Any],
    also_known: Iterable[str] = (),
    most_doubts: int = MOST_DOUBTS,
) -> Review:
    """Convert each value that is a `Quantity`, and look for slips. Limits are not checked."""
    review = Review()
    parameters = declared_by(chart).parameters if chart else {}
    known = None
    for name, sent in given.items():
        value, doubt = sent.value if isinstance(sent, Quantity) else sent, ""
        if parameter := parameters.get(key := fold(name)):
            try:
                if isinstance(sent, Quantity):
                    value, doubt = convert(sent, parameter.unit)
            except Inconvertible as error:
                review.faults[key] = about(parameter, str(error))
            value = fitted(parameter, value)
            if doubt := doubt or _type_doubt(parameter, value):
                review.doubts.append(Doubt(about(parameter, doubt), name=name))
        elif chart and key in chart.signals:
            message = f"{quote(name)} is ignored: only a reading sets a declared signal"
            review.doubts.append(Doubt(message, name=name))
        elif chart and len(review.doubts) < most_doubts:
            known = known or {fold(each): each for each in (*known_names(chart), *also_known)}
            if key not in known:
                review.doubts.append(unknown_parameter(name, known.values()))
        review.values[name] = value
    del review.doubts[most_doubts:]
    return review


def review_formula(
    chart: Chart | None, given: Mapping[str, Any], most_doubts: int = MOST_DOUBTS
) -> Review:
    """Review a Work Master's own Parameters.

    A value beyond its limits is only a doubt, as long as an order could replace it.
    """
    review = review_given(chart, given, (), most_doubts)
    if chart is None or not chart.recipe.parameters:
        return review
    master = Master(chart, review.values)
    own = {fold(name): value for name, value in review.values.items()}
    values = {fold(name): value for name, value in initial_values(master, {}).items()}
    faults = start_faults(master, {})
    for key, parameter in declared_by(chart).parameters.items():
        value, is_own = values.get(key), own.get(key) is not None
        if parameter.computed and is_own:
            review.faults.setdefault(key, about(parameter, closed_fault(parameter)))
        elif parameter.locked and not parameter.computed and value is None:
            if parameter.required or key in own:
                review.faults[key] = about(parameter, "is locked, so it needs a Value here")
        elif key in review.faults or key not in faults or value is None:
            continue
        elif is_own and (parameter.locked or kind_fault(parameter, value)):
            review.faults[key] = faults[key]
        elif is_own or parameter.computed:
            message = f"{faults[key]}; an order that leaves it so is refused"
            review.doubts.append(Doubt(message, name=parameter.name, beyond=True))
    del review.doubts[most_doubts:]
    return review


def known_names(chart: Chart) -> list[str]:
    """The names that a recipe declares, and then those that it only reads."""
    recipe = chart.recipe
    declared = {fold(each.name): each.name for each in recipe.parameters}
    declared |= {fold(name): name for name in recipe.variables if fold(name) not in declared}
    read = chart.read_names - declared.keys() - chart.branches.keys() - {"job"}
    return [*declared.values(), *sorted(read)]


def unknown_parameter(name: str, known: Iterable[str]) -> Doubt:
    said = f"the recipe has no parameter {quote(name)}"
    return unknown_name(name, known, said, "it is kept as a variable, which nothing reads")


def _type_doubt(parameter: Parameter, value: Any) -> str:
    """A parameter with no `type` takes any value, but one unlike its default is probably a slip."""
    usual, found = type_of(None, parameter.default), type_of(None, value)
    if parameter.type or not usual or not found or usual is found:
        return ""
    return f"is given the {found} {show(value)}, but its default is a {usual}"
