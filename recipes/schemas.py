"""The keys of our recipe format. Defaults are those of the classes in `graph.chart.recipe`."""

from collections.abc import Mapping
from typing import Any, ClassVar

from marshmallow import ValidationError

from graph import limits
from graph.chart.recipe import (
    Action,
    Assertion,
    Branch,
    BranchType,
    DeclaredSignal,
    FieldType,
    Guard,
    Hook,
    Interaction,
    Leave,
    Mode,
    Parameter,
    Policy,
    PromptField,
    Qualifier,
    Recipe,
    Step,
    Transition,
    Trip,
    WhilePaused,
)
from recipes import fields
from recipes.element import Element, Elements
from recipes.fields import Value


def _steps(value: Any) -> Any:
    if not 1 <= len(fields.array(value)) <= limits.RECIPE_STEPS:
        raise ValidationError(f"expected 1 to {limits.RECIPE_STEPS} steps, found {len(value)}")
    return value


def _returns(value: Any) -> Any:
    if isinstance(value, list):
        return {name: name for name in fields.list_of(fields.name)(value)}
    if not isinstance(value, dict):
        raise ValidationError(fields.expected("an object or a list of names", value))
    return fields.object_of(fields.name)(value)


def _resources(value: Any) -> Any:
    if isinstance(value, str):
        return (fields.name(value),)
    if not isinstance(value, list) or not 1 <= len(value) <= limits.RESOURCES_PER_ACTION:
        wanted = f"a name, or a list of 1 to {limits.RESOURCES_PER_ACTION} names"
        raise ValidationError(fields.expected(wanted, value))
    return fields.list_of(fields.name)(value)


def _any_of(value: Any) -> Any:
    return value if isinstance(value, bool) else _resources(value)


def _pair(value: Any) -> Any:
    if not isinstance(value, list) or len(value) != 2:
        raise ValidationError('expected a pair of action names, such as ["fill", "drain"]')
    return fields.list_of(fields.name)(value)


class ParameterSchema(Element[Parameter]):
    model = Parameter

    name = Value(fields.name, required=True)
    default = Value(fields.anything)
    required = Value(fields.boolean)
    min = Value(fields.bound)
    max = Value(fields.bound)
    unit = Value(fields.text)
    key = Value(fields.boolean)
    type = Value(fields.one_of(FieldType))
    choices = Value(fields.list_of(fields.anything))
    locked = Value(fields.boolean)
    computed = Value(fields.expression)


class PromptFieldSchema(Element[PromptField]):
    model = PromptField

    name = Value(fields.name, required=True)
    type = Value(fields.one_of(FieldType))
    required = Value(fields.boolean)
    min = Value(fields.bound)
    max = Value(fields.bound)
    unit = Value(fields.text)
    choices = Value(fields.list_of(fields.anything))


class AssertionSchema(Element[Assertion]):
    model = Assertion
    placeholders: ClassVar[Mapping[str, Any]] = {"condition": ""}

    condition = Value(fields.expression, required=True)
    flag = Value(fields.identifier)


class StepSchema(Element[Step]):
    model = Step

    name = Value(fields.name, required=True)
    initial = Value(fields.boolean)
    timeout_seconds = Value(fields.seconds_or_expression)
    assertions = Elements(AssertionSchema(), data_key="assert")


class TransitionSchema(Element[Transition]):
    model = Transition
    placeholders: ClassVar[Mapping[str, Any]] = {"source": "", "target": ""}

    source = Value(fields.name, required=True)
    target = Value(fields.name, required=True)
    condition = Value(fields.expression, null="")  # A condition left blank must not mean `always`.
    priority = Value(fields.integer)


class BranchSchema(Element[Branch]):
    model = Branch
    placeholders: ClassVar[Mapping[str, Any]] = {
        "name": "",
        "type": BranchType.SELECTION,
        "legs": (),
    }

    name = Value(fields.name, required=True)
    type = Value(fields.one_of(BranchType), required=True)
    legs = Value(fields.list_of(fields.list_of(fields.name)), required=True, data_key="branches")
    cancel_condition = Value(fields.expression)
    leave = Value(fields.one_of(Leave))


class GuardSchema(Element[Guard]):
    model = Guard
    placeholders: ClassVar[Mapping[str, Any]] = {"name": "", "condition": ""}

    name = Value(fields.name, required=True)
    condition = Value(fields.expression, required=True)
    on_trip = Value(fields.one_of(Trip))
    steps = Value(fields.list_of(fields.name))
    message = Value(fields.text)
    grace_seconds = Value(fields.seconds)


class HookActionSchema(Element[Action]):
    model = Action
    aliases: ClassVar[Mapping[str, str]] = {"type_id": "cloudevent_type"}

    name = Value(fields.name, required=True)
    interaction = Value(fields.one_of(Interaction))
    cloudevent_type = Value(fields.identifier)
    parameters = Value(fields.mapping)
    timeout_seconds = Value(fields.seconds_or_expression)
    duration_seconds = Value(fields.seconds_or_expression)
    every_seconds = Value(fields.seconds_or_expression)
    stop_type = Value(fields.identifier)
    stop_timeout_seconds = Value(fields.seconds_or_expression, null=0)
    retries = Value(fields.count)
    on_timeout = Value(fields.one_of(Policy))
    on_error = Value(fields.one_of(Policy))
    fresh = Value(fields.boolean)
    handler = Value(fields.identifier)
    message = Value(fields.text)
    prompt_fields = Elements(PromptFieldSchema(), data_key="fields")
    work_master = Value(fields.identifier)
    mode = Value(fields.one_of(Mode))
    returns = Value(_returns)
    identity = Value(fields.list_of(fields.text))
    while_paused = Value(fields.one_of(WhilePaused))
    pause_type = Value(fields.identifier)
    resume_type = Value(fields.identifier)
    follow = Value(fields.boolean)
    stop_handler = Value(fields.identifier)

    def build(self, values: dict[str, Any]) -> Action:
        values["fields"] = values.pop("prompt_fields", ())  # A Schema has `fields` of its own.
        return super().build(values)


class ActionSchema(HookActionSchema):
    step = Value(fields.name, required=True)
    qualifier = Value(fields.one_of(Qualifier))
    resource = Value(_resources)
    any_of = Value(_any_of)

    def build(self, values: dict[str, Any]) -> Action:
        if isinstance(choices := values.get("any_of"), tuple):
            # With a `resource` as well, the list is left empty, and the check says what is wrong.
            values |= {"any_of": True, "resource": () if "resource" in values else choices}
        return super().build(values)


class SignalSchema(Element[DeclaredSignal]):
    model = DeclaredSignal

    name = Value(fields.name, required=True)
    type = Value(fields.one_of(FieldType))
    unit = Value(fields.text)
    min = Value(fields.bound)
    max = Value(fields.bound)
    max_age_seconds = Value(fields.seconds)


class RecipeSchema(Element[Recipe]):
    model = Recipe
    placeholders: ClassVar[Mapping[str, Any]] = {"steps": ()}

    json_schema = Value(fields.text, data_key="$schema")
    steps = Elements(StepSchema(), _steps, required=True)
    transitions = Elements(TransitionSchema())
    actions = Elements(ActionSchema())
    branches = Elements(BranchSchema())
    variables = Value(fields.mapping)
    parameters = Elements(ParameterSchema())
    conditions = Value(fields.object_of(fields.expression))
    signals = Elements(SignalSchema())
    guards = Elements(GuardSchema())
    never = Value(fields.list_of(_pair))
    on_start = Elements(HookActionSchema())
    on_stop = Elements(HookActionSchema())
    on_abort = Elements(HookActionSchema())
    on_pause = Elements(HookActionSchema())
    on_resume = Elements(HookActionSchema())

    def build(self, values: dict[str, Any]) -> Recipe:
        values.pop("json_schema", None)
        values["hooks"] = {hook: actions for hook in Hook if (actions := values.pop(hook, ()))}
        return super().build(values)
