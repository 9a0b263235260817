"""Checks on the variables, parameters and prompt fields that a recipe declares."""

import json
from collections.abc import Iterator
from typing import Any

from graph import limits
from graph.chart.recipe import DeclaredSignal, FieldType, Parameter, PromptField, Recipe
from graph.job.declared import fitted
from graph.job.parameters import FIELD_TYPES, closed_fault, kind_fault
from graph.names import fold, quote
from recipes.checks import computed
from recipes.checks.context import doubled, every_action
from recipes.fields import expected
from recipes.problems import Problem, below

_NOT_NUMERIC = (FieldType.STRING, FieldType.BOOLEAN)


def check(recipe: Recipe) -> Iterator[Problem]:
    yield from doubled((below("variables", (name,)), name) for name in recipe.variables)
    yield from doubled((below("conditions", (name,)), name) for name in recipe.conditions)
    if _size(recipe.variables) > limits.VARIABLE_BYTES:
        yield Problem("variables", f"may take at most {limits.VARIABLE_BYTES} bytes")

    parameters = {f"parameters[{index}]": each for index, each in enumerate(recipe.parameters)}
    yield from doubled((f"{path}.name", each.name) for path, each in parameters.items())
    for path, parameter in parameters.items():
        defaults = {} if parameter.default is None else {f"{path}.default": parameter.default}
        yield from _declared(path, parameter, defaults)
    yield from computed.check(recipe, parameters)

    closed = {fold(each.name): fault for each in recipe.parameters if (fault := closed_fault(each))}
    for owner, action, _ in every_action(recipe):
        fields = {f"{owner}.fields[{index}]": each for index, each in enumerate(action.fields)}
        yield from doubled((f"{path}.name", each.name) for path, each in fields.items())
        for path, field in fields.items():
            yield from _declared(path, field, {})
            if why := closed.get(fold(field.name)):
                message = f"parameter {quote(field.name)} {why}; give the field another name"
                yield Problem(f"{path}.name", message)


def _size(value: Any) -> int:
    try:
        return len(json.dumps(value, ensure_ascii=False, separators=(",", ":")).encode())
    except (TypeError, ValueError):
        return 0  # The reader has named the value that is not JSON.


def _declared(
    path: str, owner: Parameter | PromptField, defaults: dict[str, Any]
) -> Iterator[Problem]:
    """Check that the limits, the choices and the default fit the type, and each other."""
    noun = "parameter" if isinstance(owner, Parameter) else "field"
    yield from (unsound := list(check_limits(path, owner, noun)))
    if unsound and owner.type in _NOT_NUMERIC:
        return
    choices = {f"{path}.choices[{index}]": each for index, each in enumerate(owner.choices)}
    sound = {}
    for where, written in (choices | defaults).items():
        value = fitted(owner, written) if isinstance(owner, Parameter) else written
        if owner.type and type(value) not in FIELD_TYPES[owner.type]:
            advice = (
                "; put it in quotes"
                if noun == "parameter" and owner.type is FieldType.STRING
                else ""
            )
            wanted = f"a value of the {noun}'s type, {owner.type}"
            yield Problem(where, expected(wanted, value) + advice)
        elif where in defaults and (fault := kind_fault(owner, value)):
            yield Problem(where, fault)
        else:
            sound[where] = value
    if not unsound:
        yield from _within_limits(owner, sound)


def check_limits(
    path: str, owner: Parameter | PromptField | DeclaredSignal, noun: str
) -> Iterator[Problem]:
    """Check that `min` and `max` fit the type, and each other."""
    low, high = owner.min, owner.max
    if owner.type in _NOT_NUMERIC and (low is not None or high is not None):
        message = f"a {noun} with min or max must be numeric; use number or integer"
        yield Problem(f"{path}.type", message)
    elif low is not None and high is not None and low > high:
        yield Problem(f"{path}.min", f"min {low} is above max {high}; swap them")


def _within_limits(owner: Parameter | PromptField, values: dict[str, Any]) -> Iterator[Problem]:
    low, high = owner.min, owner.max
    if low is None and high is None:
        return
    for where, value in values.items():
        if isinstance(value, bool) or not isinstance(value, int | float):
            yield Problem(where, expected("a number, as there are limits", value))
        elif low is not None and value < low:
            yield Problem(where, expected(f"at least {low}", value))
        elif high is not None and value > high:
            yield Problem(where, expected(f"at most {high}", value))
