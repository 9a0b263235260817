"""Checks on the variables, parameters and prompt fields that a recipe declares."""

import json
from collections.abc import Iterator
from typing import Any

from graph import limits
from graph.chart.recipe import FieldType, Parameter, PromptField, Recipe
from graph.job.parameters import FIELD_TYPES
from recipes.checks.context import doubled, every_action
from recipes.fields import expected
from recipes.problems import Problem, below


def check(recipe: Recipe) -> Iterator[Problem]:
    yield from doubled((below("variables", (name,)), name) for name in recipe.variables)
    yield from doubled((below("conditions", (name,)), name) for name in recipe.conditions)
    if _size(recipe.variables) > limits.VARIABLE_BYTES:
        yield Problem("variables", f"may take at most {limits.VARIABLE_BYTES} bytes")

    parameters = {f"parameters[{index}]": each for index, each in enumerate(recipe.parameters)}
    yield from doubled((f"{path}.name", each.name) for path, each in parameters.items())
    for path, parameter in parameters.items():
        defaults = {} if parameter.default is None else {f"{path}.default": parameter.default}
        yield from _limits(path, parameter, defaults)

    for owner, action, _ in every_action(recipe):
        fields = {f"{owner}.fields[{index}]": each for index, each in enumerate(action.fields)}
        yield from doubled((f"{path}.name", each.name) for path, each in fields.items())
        for path, field in fields.items():
            yield from _prompt_field(path, field)


def _size(value: Any) -> int:
    try:
        return len(json.dumps(value, ensure_ascii=False, separators=(",", ":")).encode())
    except (TypeError, ValueError):
        return 0  # The reader has named the value that is not JSON.


def _prompt_field(path: str, field: PromptField) -> Iterator[Problem]:
    numeric = field.type in (FieldType.NUMBER, FieldType.INTEGER)
    if not numeric and (field.min is not None or field.max is not None):
        message = "a field with min or max must be numeric; use number or integer"
        yield Problem(f"{path}.type", message)
        return
    choices = {}
    for index, choice in enumerate(field.choices):
        where = f"{path}.choices[{index}]"
        if type(choice) in FIELD_TYPES[field.type]:
            choices[where] = choice
        else:
            yield Problem(where, expected(f"a value of the field's type, {field.type}", choice))
    yield from _limits(path, field, choices)


def _limits(path: str, owner: Parameter | PromptField, values: dict[str, Any]) -> Iterator[Problem]:
    low, high = owner.min, owner.max
    if low is None and high is None:
        return
    if low is not None and high is not None and low > high:
        yield Problem(f"{path}.min", f"min {low} is above max {high}; swap them")
        return
    for where, value in values.items():
        if isinstance(value, bool) or not isinstance(value, int | float):
            yield Problem(where, expected("a number, as there are limits", value))
        elif low is not None and value < low:
            yield Problem(where, expected(f"at least {low}", value))
        elif high is not None and value > high:
            yield Problem(where, expected(f"at most {high}", value))
