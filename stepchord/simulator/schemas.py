"""The keys of a scenario file. Defaults are those of the classes in `scenario`."""

from enum import StrEnum
from typing import Any, ClassVar

from marshmallow import ValidationError

from graph import limits
from graph.copying import replace
from graph.job.inputs import Advance, EquipmentHold
from graph.job.lifecycle import FINISHED, UNDER_WAY, Method, Outcome, State
from graph.names import quote
from recipes import fields
from recipes.element import Element, Elements
from recipes.fields import Convert, Value
from recipes.problems import Problem, below
from stepchord.simulator.scenario import Case, Expectation, Response, ScriptedInput, Sent

_RESPONDERS = ("replies", "events", "handlers", "prompts")
_INPUTS = ("event", "signal", "call", "hold", "advance", "skip")
_CALLS = (Method.PAUSE, Method.RESUME, Method.STOP, Method.ABORT)


def _among(kind: type[StrEnum], *members: StrEnum) -> Convert:
    few: Any = StrEnum("few", {member.name: member.value for member in members})  # type: ignore[misc]
    return lambda value: kind(fields.one_of(few)(value))


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _commands(value: Any) -> list[Any]:
    return [{"type": each} if isinstance(each, str) else each for each in fields.array(value)]


def _ramps(value: Any) -> dict[str, tuple[float, ...]]:
    ends = {name: _listed(each) for name, each in fields.mapping(value).items()}
    for name, each in ends.items():
        if len(each) != 2:
            raise ValidationError(f"give {quote(name)} its first and its last value, as [20, 80]")
    return {name: tuple(map(fields.number, each)) for name, each in ends.items()}


def _span(value: Any) -> tuple[float, float]:
    if value is True:
        return 0, limits.LONGEST_SECONDS
    times = [*map(fields.seconds, value if isinstance(value, list) else (0, value))]
    if len(times) != 2 or times[0] > times[1]:
        raise ValidationError("give the time at which it is free, or [from, until], or true")
    return times[0], times[1]


def _expected(convert: Convert) -> Value:
    """A field of an expectation. A blank one is refused, because it would always be met."""
    return Value(convert, null="")


class ResponseSchema(Element[Response]):
    model = Response
    placeholders: ClassVar[dict[str, Any]] = {}

    data = Value(fields.anything)
    delay = Value(fields.seconds)
    error = Value(fields.text)
    silent = Value(fields.boolean)


class HoldSchema(Element[EquipmentHold]):
    model = EquipmentHold
    placeholders: ClassVar[dict[str, Any]] = {"reason": "held by the equipment"}

    reason = Value(fields.name)
    outputs_off = Value(fields.boolean)
    off_seconds = Value(fields.seconds)


class AdvanceSchema(Element[Advance]):
    model = Advance
    placeholders: ClassVar[dict[str, Any]] = {"reason": "the scenario says so"}

    step = Value(fields.name)
    to = Value(fields.name)
    reason = Value(fields.name)


class ScriptedInputSchema(Element[ScriptedInput]):
    model = ScriptedInput
    placeholders: ClassVar[dict[str, Any]] = {}

    at = Value(fields.seconds)
    after_command = Value(fields.name)
    after_step = Value(fields.name)
    nth = Value(fields.count)
    delay = Value(fields.seconds)
    event = Value(fields.name)
    data = Value(fields.anything)
    error = Value(fields.text)
    signal = Value(fields.mapping)
    call = Value(_among(Method, *_CALLS))
    hold = Value(fields.mapping)
    advance = Value(fields.mapping)
    skip = Value(fields.name)
    every = Value(fields.seconds)
    lasting = Value(fields.seconds, data_key="for")
    ramp = Value(_ramps)

    def read(self, data: object, path: str, problems: list[Problem]) -> ScriptedInput:
        known = len(problems)
        scripted = super().read(data, path, problems)
        for key, schema in (("hold", HoldSchema), ("advance", AdvanceSchema)):
            if (written := getattr(scripted, key)) is not None:
                inner: Any = schema().read(written, below(path, (key,)), problems)
                scripted = replace(scripted, **{key: inner})
        if len(problems) == known:
            times = (scripted.at is not None, scripted.after_command, scripted.after_step)
            rules = {
                "give exactly one of at, after_command and after_step": sum(map(bool, times)) == 1,
                "give exactly one of event, signal, call, hold, advance and skip": (
                    sum(bool(getattr(scripted, key)) for key in _INPUTS)
                    + bool(scripted.ramp and not scripted.signal)
                    == 1
                ),
                "for needs every": scripted.every or scripted.lasting is None,
                "a ramp needs every and for": (scripted.every and scripted.lasting)
                or not scripted.ramp,
                "data and error belong to an event": scripted.event
                or not (scripted.data or scripted.error),
                "nth counts commands or steps, from 1": (
                    scripted.nth is None or (scripted.nth and scripted.at is None)
                ),
            }
            problems += [Problem(path, rule) for rule, kept in rules.items() if not kept]
        return scripted


class SentSchema(Element[Sent]):
    model = Sent
    placeholders: ClassVar[dict[str, Any]] = {"type": ""}

    type = Value(fields.name, required=True)
    at = _expected(fields.seconds)
    data = _expected(fields.mapping)


class ExpectationSchema(Element[Expectation]):
    model = Expectation
    placeholders: ClassVar[dict[str, Any]] = {}

    outcome = _expected(fields.one_of(Outcome))
    state = _expected(_among(State, *UNDER_WAY, *FINISHED))
    reason = _expected(fields.name)
    refused = _expected(fields.name)
    duration = _expected(fields.seconds)
    variables = _expected(fields.mapping)
    steps = _expected(fields.list_of(fields.name))
    running_at = _expected(lambda value: fields.list_of(fields.name)(_listed(value)))
    commands = Elements(SentSchema(), _commands, null="")


class CaseSchema(Element[Case]):
    """Reads a case on top of `shared`. Objects are merged by key; all else is replaced."""

    model = Case
    placeholders: ClassVar[dict[str, Any]] = {}

    parameters = Value(fields.mapping)
    formula = Value(fields.mapping)
    signals = Value(fields.mapping)
    replies = Value(fields.mapping)
    events = Value(fields.mapping)
    handlers = Value(fields.mapping)
    prompts = Value(fields.mapping)
    busy = Value(fields.object_of(_span))
    inputs = Elements(ScriptedInputSchema())
    limit_seconds = Value(fields.seconds)
    limit_entries = Value(fields.count)
    expect = _expected(fields.mapping)

    def __init__(self, shared: Case) -> None:
        super().__init__()
        self._shared = shared
        self._given: dict[str, Any] = {}

    def build(self, values: dict[str, Any]) -> Case:
        self._given = values
        values.pop("description", None)
        return self._shared

    def read(self, data: object, path: str, problems: list[Problem]) -> Case:
        shared = super().read(data, path, problems)
        given = self._given
        for key, value in given.items():
            where = below(path, (key,))
            if key == "expect":
                given[key] = ExpectationSchema().read(value, where, problems)
            elif key in _RESPONDERS:
                own = {n: _responses(r, below(where, (n,)), problems) for n, r in value.items()}
                given[key] = getattr(shared, key) | own
            elif isinstance(value, dict):
                given[key] = getattr(shared, key) | value
        return replace(shared, **given)


def _again(_value: Any) -> Any:
    raise ValidationError("given twice; keep one")


class ScenarioSchema(CaseSchema):
    """The top of a scenario file.

    `cases` and `sub_recipes` have been taken out by now. They are named here only so that a
    misspelling of them gets a suggestion.
    """

    cases = Value(_again)
    sub_recipes = Value(_again)


def _responses(value: Any, path: str, problems: list[Problem]) -> tuple[Response, ...]:
    if not isinstance(value, list):
        return (ResponseSchema().read(value, path, problems),)
    if not value:
        problems.append(Problem(path, "the list is empty; for no response, give silent: true"))
    return tuple(ResponseSchema().read(r, f"{path}[{i}]", problems) for i, r in enumerate(value))
