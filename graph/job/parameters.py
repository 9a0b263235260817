"""The values that a chart starts with, and the limits on what it may be given."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from graph.chart.chart import Chart
from graph.chart.recipe import FieldType, Parameter, PromptField
from graph.job.declared import Declared, Present, declared_by, fitted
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
    Work Master's Parameters, and last the values that are `given`. Then the computed parameters are
    worked out from those.
    """
    recipe, declared = master.chart.recipe, declared_by(master.chart)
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
            spellings.setdefault(key := fold(name), name)
            if value is not None:
                parameter = declared.parameters.get(key)
                values[key] = fitted(parameter, value) if parameter else value
    values |= declared.work_out(declared.computed, values.get)[0]
    return {spellings[key]: value for key, value in values.items() if value is not None}


def start_faults(master: Master, given: Mapping[str, Any]) -> dict[str, str]:
    """Why a chart cannot start with these values: a sentence for each parameter, by folded name."""
    declared = declared_by(master.chart)
    values = {fold(name): value for name, value in initial_values(master, given).items()}
    faults = dict(_computed_faults(declared, declared.computed, values.get))
    tried = {fold(name) for name, value in given.items() if value is not None}
    for key, parameter in declared.parameters.items():
        fault = closed_fault(parameter) if key in tried else ""
        if not (fault or parameter.computed):
            fault = value_fault(parameter, values.get(key))
        if fault:
            faults[key] = fault
    return {
        key: about(each, faults[key]) for key, each in declared.parameters.items() if key in faults
    }


def change_faults(chart: Chart, present: Present, offered: Mapping[str, Any]) -> dict[str, str]:
    """A sentence for each of these values from outside that a running chart must not take.

    If together they would put a computed parameter beyond its limits, none of its inputs is taken.
    A value that a parameter has already is no change, and so no fault.
    """
    declared = declared_by(chart)
    faults: dict[str, str] = {}
    inputs: dict[str, Any] = {}
    for name, sent in offered.items():
        if parameter := declared.parameters.get(key := fold(name)):
            if same(value := fitted(parameter, sent), present(key)):
                continue
            if fault := closed_fault(parameter) or value_fault(parameter, value):
                faults[name] = about(parameter, fault)
            elif key in declared.inputs:
                inputs[key] = value
    if not inputs:
        return faults
    following = declared.following(inputs)
    for key, fault in _computed_faults(declared, following, lambda k: inputs.get(k, present(k))):
        cause = f"cannot take that value, since {about(declared.parameters[key], fault)}"
        refused = (name for name in offered if fold(name) in inputs)
        return faults | {name: about(declared.parameters[fold(name)], cause) for name in refused}
    return faults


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


def about(parameter: Parameter, fault: str) -> str:
    return f"parameter {quote(parameter.name)} {fault}"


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
    return kind_fault(declared, value) or _limit_fault(declared, value)


def kind_fault(declared: Parameter | PromptField, value: Any) -> str:
    """Like `value_fault`, but for the type and the choices alone."""
    if declared.type and type(value) not in FIELD_TYPES[declared.type]:
        return f"must be of type {declared.type}, not {show(value)}"
    if declared.choices and not any(same(value, choice) for choice in declared.choices):
        return f"must be one of {', '.join(map(show, declared.choices))}, not {show(value)}"
    return ""


def same(value: Any, other: Any) -> bool:
    """Whether two values are equal. Python alone would take true for 1."""
    return bool(value == other) and isinstance(value, bool) == isinstance(other, bool)


def show(value: Any) -> str:
    if isinstance(value, str):
        return quote(value)
    if isinstance(value, dict | list):
        return "an object" if isinstance(value, dict) else "a list"
    return "null" if value is None else str(value).lower()


def _computed_faults(
    declared: Declared, keys: Iterable[str], present: Present
) -> Iterator[tuple[str, str]]:
    values, reasons = declared.work_out(keys, present)
    for key, value in values.items():
        parameter = declared.parameters[key]
        if key in reasons:
            yield key, f"cannot be computed as {quote(parameter.computed)}: {reasons[key]}"
        elif fault := value_fault(parameter, value):
            yield key, f"{fault} (computed as {quote(parameter.computed)})"


def _limit_fault(limits: Parameter | PromptField, value: Any) -> str:
    unit = f" {limits.unit}" if limits.unit else ""
    if limits.min is None and limits.max is None:
        return ""
    if type(value) not in FIELD_TYPES[FieldType.NUMBER]:
        return f"must be a number, not {show(value)}"
    if limits.min is not None and value < limits.min:
        return f"must be at least {limits.min:.15g}{unit}, not {value}"
    if limits.max is not None and value > limits.max:
        return f"must be at most {limits.max:.15g}{unit}, not {value}"
    return ""
