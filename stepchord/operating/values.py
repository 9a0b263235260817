"""A job's variables and parameters, with what its recipe says about them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from graph.chart.chart import Chart
from graph.chart.recipe import DeclaredSignal, FieldType, Parameter
from graph.copying import replace
from graph.job.parameters import initial_values
from graph.job.run import Run
from graph.job.scope import Scope
from graph.names import fold
from graph.rules import signals
from graph.rules.context import Context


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
    signal: bool = False
    """Whether it is a declared signal, which only a reading sets."""
    age_seconds: float | None = None
    """For a declared signal of a running job, the age of its last reading, if that is known."""
    fault: str = ""
    """For a declared signal of a running job, why it is unknown."""


def described(chart: Chart, values: Mapping[str, Any]) -> tuple[Value, ...]:
    """Describe each of the chart's parameters and signals, set or not, and then the rest."""
    others = {fold(name): Value(name, value) for name, value in values.items()}
    declared = [_of(each, others.pop(fold(each.name), None)) for each in chart.recipe.parameters]
    declared += [_signal(each, others.pop(key, None)) for key, each in chart.signals.items()]
    return (*declared, *others.values())


def of_scope(context: Context, scope: Scope) -> tuple[Value, ...]:
    """A chart's variables, with the age of each declared signal, and why it is unknown."""
    run, declared = context.run, context.declared_signals(scope)

    def live(value: Value) -> Value:
        if (key := fold(value.name)) not in declared or not run.open:
            return value
        read_at = run.read_at.get(key)
        age = None if read_at is None else max(0, context.now.steady - read_at) / 1000
        fault = signals.why_unknown(context, scope, key)
        return replace(_signal(declared[key], value), age_seconds=age, fault=fault)

    values = {variable.name: variable.value for variable in scope.variables.values()}
    return tuple(map(live, described(run.chart(scope), values)))


def current_values(run: Run) -> dict[str, Any]:
    """The variables of the job's own chart.

    Before it starts, the values that it will start with.
    """
    master = run.order.master
    return run.variables if run.root else initial_values(master, run.order.parameters)


def key_parameters(run: Run) -> list[Value]:
    chart = run.order.master.chart
    if not any(parameter.key for parameter in chart.recipe.parameters):
        return []
    return [value for value in described(chart, current_values(run)) if value.key]


def key_parameter(run: Run) -> Value | None:
    return next(iter(key_parameters(run)), None)


def _signal(declared: DeclaredSignal, given: Value | None) -> Value:
    value = given.value if given else None
    rules = declared.unit, declared.min, declared.max
    return Value(declared.name, value, *rules, type=declared.type, signal=True)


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
