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
        if (fault := limit_fault(parameter, folded.get(fold(parameter.name))))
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
        value = folded.get(fold(field.name))
        if value is not None and type(value) not in FIELD_TYPES[field.type]:
            fault = f"must be of type {field.type}, not {_show(value)}"
        elif value is not None and field.choices and value not in field.choices:
            fault = f"must be one of {', '.join(map(_show, field.choices))}, not {_show(value)}"
        else:
            fault = limit_fault(field, value)
        if fault:
            faults.append(f"field {quote(field.name)} {fault}")
    return faults


def limit_fault(limits: Parameter | PromptField, value: Any) -> str:
    """What is wrong with a value, such as "must be at most 80", or empty text if nothing is."""
    unit = f" {limits.unit}" if limits.unit else ""
    if value is None:
        return "is required" if limits.required else ""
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
