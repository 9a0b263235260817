"""A job's variables and parameters, with what its recipe says about them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from graph.chart.chart import Chart
from graph.chart.recipe import FieldType, Parameter
from graph.job.parameters import initial_values
from graph.job.run import Run
from graph.names import fold


@dataclass(frozen=True, slots=True)
class Value:
    name: str
    value: Any
    """None means unknown."""
    unit: str = ""
    min: float | None = None
    max: float | None = None
    parameter: bool = False
    key: bool = False
    type: FieldType | None = None
    """The type that its recipe declares."""
    choices: tuple[Any, ...] = ()
    locked: bool = False
    computed: str = ""
    """The expression that gives its value."""


def described(chart: Chart, values: Mapping[str, Any]) -> tuple[Value, ...]:
    """Describe each of the chart's parameters, set or not, and then the other values."""
    others = {fold(name): Value(name, value) for name, value in values.items()}
    declared = [_of(each, others.pop(fold(each.name), None)) for each in chart.recipe.parameters]
    return (*declared, *others.values())


def current_values(run: Run) -> dict[str, Any]:
    """The variables of the job's own chart.

    Before it starts, the values that it will start with.
    """
    master = run.order.master
    return run.variables if run.root else initial_values(master, run.order.parameters)


def key_parameter(run: Run) -> Value | None:
    chart = run.order.master.chart
    if not any(parameter.key for parameter in chart.recipe.parameters):
        return None
    return next(value for value in described(chart, current_values(run)) if value.key)


def _of(parameter: Parameter, given: Value | None) -> Value:
    return Value(
        name=parameter.name,
        value=given.value if given else None,
        unit=parameter.unit,
        min=parameter.min,
        max=parameter.max,
        parameter=True,
        key=parameter.key,
        type=parameter.type,
        choices=parameter.choices,
        locked=parameter.locked,
        computed=parameter.computed,
    )
