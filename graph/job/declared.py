"""The parameters that a chart declares, and working out those that are `computed`."""

from collections.abc import Callable, Iterable
from graphlib import TopologicalSorter
from typing import Any
from weakref import WeakKeyDictionary

from graph import limits
from graph.chart.chart import Chart
from graph.chart.recipe import FieldType, Parameter
from graph.expressions import EvaluationError, Expression, Path, evaluate, pick
from graph.job.values import size_of
from graph.names import fold, quote

Present = Callable[[str], Any]
"""Gives the value of a variable by its folded name, or None."""


class Declared:
    """A chart's parameters, by their folded names."""

    def __init__(self, chart: Chart) -> None:
        self.parameters = {fold(each.name): each for each in chart.recipe.parameters}
        written = {
            k: chart.expression(p.computed) for k, p in self.parameters.items() if p.computed
        }
        self._reads = {key: names_read(expression) for key, expression in written.items()}
        in_order = TopologicalSorter(self._reads).static_order()
        self.computed = {key: written[key] for key in in_order if key in written}
        """The expression of each computed parameter, after those of the ones that it reads."""
        self.inputs = frozenset(name for names in self._reads.values() for name in names)
        """The parameters that some computed one reads."""

    def following(self, changed: Iterable[str]) -> list[str]:
        """The computed parameters that depend on these names, and are not among them."""
        stale, found = set(changed), []
        for key in self.computed:
            if key not in stale and not stale.isdisjoint(self._reads[key]):
                stale.add(key)
                found.append(key)
        return found

    def work_out(
        self, keys: Iterable[str], present: Present
    ) -> tuple[dict[str, Any], dict[str, str]]:
        """The values of these computed parameters, and the reason for each that is unknown."""
        values: dict[str, Any] = {}
        reasons: dict[str, str] = {}
        room = limits.VARIABLE_BYTES

        def read(path: Path) -> Any:
            key = fold(str(path[0]))
            return pick(values[key] if key in values else present(key), path[1:])

        for key in keys:
            try:
                if room < 0:
                    raise EvaluationError("the computed parameters before it are too large")
                values[key] = fitted(self.parameters[key], _value(self.computed[key], read))
                room -= size_of(values[key])
            except EvaluationError as error:
                values[key], reasons[key] = None, str(error)
        return values, reasons


_DECLARED: WeakKeyDictionary[Chart, Declared] = WeakKeyDictionary()


def declared_by(chart: Chart) -> Declared:
    if (declared := _DECLARED.get(chart)) is None:
        declared = _DECLARED[chart] = Declared(chart)
    return declared


def names_read(expression: Expression) -> tuple[str, ...]:
    """The folded first part of each name that an expression reads."""
    return tuple(dict.fromkeys(fold(str(path[0])) for path in expression.paths))


def fitted(parameter: Parameter, value: Any) -> Any:
    """The value as the parameter keeps it: to one of type integer, 5.0 is 5."""
    whole = type(value) is float and value.is_integer() and abs(value) < 2**63
    return int(value) if whole and parameter.type is FieldType.INTEGER else value


def _value(expression: Expression, read: Callable[[Path], Any]) -> Any:
    evaluation = evaluate(expression, read, 0)
    if evaluation.value is None:
        missing = (quote(name) for name, value in evaluation.read.items() if value is None)
        raise EvaluationError(f"there is no value for {', '.join(missing)}")
    return evaluation.value
