"""Strict marshmallow fields: nothing is coerced, and every refusal says what was expected."""

import re
from collections.abc import Callable, Iterable
from enum import StrEnum
from typing import Any

from marshmallow import ValidationError, fields

from graph import limits
from graph.expressions import template_of
from graph.limits import LONGEST_SECONDS, SHORTEST_SECONDS
from graph.names import quote, suggest
from recipes.problems import MOST_PROBLEMS

_LARGEST_NUMBER = 2**63 - 1
# Names travel in MQTT properties, and a broker drops a client that sends one of these.
_UNSENDABLE = re.compile(
    "[\x00-\x1f\x7f-\x9f\ufdd0-\ufdef"
    + "".join(chr(plane << 16 | last) for plane in range(17) for last in (0xFFFE, 0xFFFF))
    + "]"
)

Convert = Callable[[Any], Any]


class Value(fields.Field[Any]):
    """A field whose value `convert` reads. A null is ignored, unless `null` gives it a meaning."""

    default_error_messages = {"required": "is required"}  # noqa: RUF012

    def __init__(self, convert: Convert, *, null: object = None, **options: Any) -> None:
        super().__init__(**options)
        self.convert = convert
        self.null = null

    def _deserialize(self, value: Any, attr: str | None, data: Any, **kwargs: Any) -> Any:
        return self.convert(value)


def expected(wanted: str, value: object) -> str:
    match value:
        case None:
            found = "null"
        case bool():
            found = str(value).lower()
        case str():
            found = f"the text {quote(value)}"
        case int() | float():
            found = str(value) if abs(value) <= _LARGEST_NUMBER else "a number out of range"
        case dict():
            found = "an object"
        case _:
            found = f"a {type(value).__name__}"
    return f"expected {wanted}, found {found}"


def _typed(kind: type, wanted: str) -> Convert:
    def convert(value: Any) -> Any:
        if not isinstance(value, kind):
            raise ValidationError(expected(wanted, value))
        return value

    return convert


text = _typed(str, "text")
boolean = _typed(bool, "true or false")
array = _typed(list, "a list")
mapping = _typed(dict, "an object")


def anything(value: Any) -> Any:
    return value


def identifier(value: Any) -> Any:
    """A name, or the empty text for none."""
    if len(text(value)) > limits.ID_CHARACTERS:
        raise ValidationError(f"may have at most {limits.ID_CHARACTERS} characters")
    if _UNSENDABLE.search(value):
        raise ValidationError(f"{quote(value)} must not contain control characters")
    return value


def name(value: Any) -> Any:
    if not identifier(value).strip():
        raise ValidationError("must not be empty")
    return value


def expression(value: Any) -> Any:
    """The text of an expression.

    YAML turns an unquoted TRUE into a boolean, so that is taken too.
    """
    return str(value).upper() if isinstance(value, bool) else text(value)


def number(value: Any) -> Any:
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if not (is_number and abs(value) <= _LARGEST_NUMBER):
        raise ValidationError(expected("a number", value))
    return value


def bound(value: Any) -> Any:
    """A min or a max. It is stored as a float, so it is checked as that float."""
    return value if float(number(value)) == value else float(value)


def integer(value: Any) -> int:
    if number(value) % 1:
        raise ValidationError(expected("a whole number", value))
    return int(value)


def count(value: Any) -> int:
    if integer(value) < 0:
        raise ValidationError(expected("0 or more", value))
    return int(value)


def seconds(value: Any) -> Any:
    if number(value) and not SHORTEST_SECONDS <= value <= LONGEST_SECONDS:
        wanted = f"0, or from {SHORTEST_SECONDS} to {LONGEST_SECONDS} seconds"
        raise ValidationError(expected(wanted, value))
    return value


def seconds_or_expression(value: Any) -> Any:
    return value if template_of(value) is not None else seconds(value)


def one_of(choices: type[StrEnum]) -> Convert:
    members = {normalize_key(member): member for member in choices}

    def convert(value: Any) -> StrEnum:
        if normalize_key(text(value)) not in members:
            wanted = f"one of {', '.join(choices)}"
            raise ValidationError(expected(wanted, value) + suggest(value, choices))
        return members[normalize_key(value)]

    return convert


def list_of(item: Convert) -> Convert:
    return lambda value: tuple(_each(item, enumerate(array(value))).values())


def object_of(item: Convert) -> Convert:
    return lambda value: _each(item, mapping(value).items())


def _each(convert: Convert, items: Iterable[tuple[Any, Any]]) -> dict[Any, Any]:
    converted, refused, faults = {}, {}, 0
    for key, item in items:
        try:
            converted[key] = convert(item)
        except ValidationError as error:
            refused[key] = error.messages
            if (faults := faults + len(error.messages)) > MOST_PROBLEMS:
                break
    if refused:
        raise ValidationError(refused)
    return converted


def normalize_key(key: str) -> str:
    """The form in which keys are compared: without letter case, and without underscores."""
    return key.replace("_", "").casefold()
