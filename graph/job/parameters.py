"""The values that a chart starts with, and the limits on what it may be given."""

from collections.abc import Iterable, Mapping
from typing import Any

from graph.chart.recipe import FieldType, Parameter, PromptField
from graph.job.run import Master
from graph.names import fold, quote, suggest

FIELD_TYPES: dict[FieldType, tuple[type, ...]] = {
    FieldType.STRING: (str,),
    FieldType.NUMBER: (int, float),
    FieldType.INTEGER: (int,),
    FieldType.BOOLEAN: (bool,),
}


def initial_values(master: Master, given: Mapping[str, Any]) -> dict[str, Any]:
    """The values that a chart starts with.

    A later source replaces an earlier one: the recipe's variables, its parameters' defaults, the
    Work Master's Parameters, and last the values that are `given`.
    """
    recipe = master.chart.recipe
    layers: Iterable[Mapping[str, Any]] = (
        dict.fromkeys(master.chart.flags, False),
        recipe.variables,
        {parameter.name: parameter.default for parameter in recipe.parameters},
        master.parameters,
        given,
    )
    spellings: dict[str, str] = {}
    values: dict[str, Any] = {}
    for layer in layers:
        for name, value in layer.items():
            spelling = spellings.setdefault(fold(name), name)
            if value is not None:
                values[spelling] = value
    return values


def parameter_faults(master: Master, values: Mapping[str, Any]) -> list[str]:
    """A sentence for each parameter whose initial value is missing or out of its limits."""
    folded = {fold(name): value for name, value in values.items()}
    return [
        f"parameter {quote(parameter.name)} {fault}"
        for parameter in master.chart.recipe.parameters
        if (fault := value_fault(parameter, folded.get(fold(parameter.name))))
    ]


def answer_faults(fields: tuple[PromptField, ...], values: Mapping[str, Any]) -> list[str]:
    """What is wrong with an operator's answer to a prompt."""
    names = [field.name for field in fields]
    folded = {fold(name): value for name, value in values.items()}
    faults = [
        f"there is no field {quote(name)}{suggest(name, names)}"
        for name in values
        if fold(name) not in map(fold, names)
    ]
    for field in fields:
        if fault := value_fault(field, folded.get(fold(field.name))):
            faults.append(f"field {quote(field.name)} {fault}")
    return faults


def closed_fault(parameter: Parameter) -> str:
    """Why no order, operator or signal may give a parameter a value, or empty text if they may."""
    if parameter.computed:
        return f"is computed, as {quote(parameter.computed)}: change what it is computed from"
    if parameter.locked:
        return "is locked: only the recipe and its Work Master give it a value"
    return ""


def value_fault(declared: Parameter | PromptField, value: Any) -> str:
    """What is wrong with a value, such as "must be at most 80", or empty text if nothing is."""
    if value is None or (isinstance(value, str) and not value.strip() and declared.required):
        return "is required" if declared.required else ""
    if declared.type and type(value) not in FIELD_TYPES[declared.type]:
        return f"must be of type {declared.type}, not {_show(value)}"
    if declared.choices and not any(_same(value, choice) for choice in declared.choices):
        return f"must be one of {', '.join(map(_show, declared.choices))}, not {_show(value)}"
    return _limit_fault(declared, value)


def _same(value: Any, other: Any) -> bool:
    return bool(value == other) and isinstance(value, bool) == isinstance(other, bool)


def _limit_fault(limits: Parameter | PromptField, value: Any) -> str:
    unit = f" {limits.unit}" if limits.unit else ""
    if limits.min is None and limits.max is None:
        return ""
    if type(value) not in FIELD_TYPES[FieldType.NUMBER]:
        return f"must be a number, not {_show(value)}"
    if limits.min is not None and value < limits.min:
        return f"must be at least {limits.min:.15g}{unit}, not {value}"
    if limits.max is not None and value > limits.max:
        return f"must be at most {limits.max:.15g}{unit}, not {value}"
    return ""


def _show(value: Any) -> str:
    if isinstance(value, str):
        return quote(value)
    if isinstance(value, dict | list):
        return "an object" if isinstance(value, dict) else "a list"
    return str(value).lower()
