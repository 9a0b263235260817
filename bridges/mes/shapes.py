"""Bringing a payload into the shape of its schema, or saying where that cannot be done.

We publish the result again, so it must be valid however the sender wrote it. Keys get the schema's
spelling, nulls that the schema forbids are dropped, and a lone item becomes a list. Unknown fields
and users' own data stay as they are.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from graph.clock import timestamp, wall_time
from graph.job.lifecycle import Refusal, invalid_request
from graph.job.spelling import Doubt, unknown_name
from graph.limits import ID_CHARACTERS
from graph.names import quote, suggest

Shape = Callable[[Any, str], Any]
"""A function that takes a value and its path, and returns the value in shape or raises Refusal."""

_RFC_3339 = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)")
_JSON_NAMES = {dict: "an object", list: "a list", type(None): "nothing"}


def invalid(path: str, fault: str) -> Refusal:
    return invalid_request(f"{path or 'the data'} {fault}")


def _must_be(path: str, wanted: str, value: Any) -> Refusal:
    shown = quote(value) if isinstance(value, str) else _JSON_NAMES.get(type(value))
    return invalid(path, f"must be {wanted}, not {shown or str(value).lower()}")


def as_it_is(value: Any, _path: str) -> Any:
    return value


def text(value: Any, path: str) -> str:
    """Text. A number is taken as its digits."""
    if type(value) not in (str, int, float):
        raise _must_be(path, "text", value)
    return str(value)


def identifier(value: Any, path: str) -> str:
    if type(value) not in (str, int) or value == "":
        raise _must_be(path, "text that is not empty", value)
    if len(str(value)) > ID_CHARACTERS:
        raise invalid(path, f"is longer than the limit of {ID_CHARACTERS} characters")
    return str(value)


def integer(least: int = -(2**63)) -> Shape:
    def read(value: Any, path: str) -> int:
        if type(value) not in (int, float) or value % 1:
            raise _must_be(path, "a whole number", value)
        if value < least:
            raise _must_be(path, f"at least {least}", value)
        if value >= 2**63:
            raise _must_be(path, "a number that fits 64 bits", value)
        return int(value)

    return read


def one_of(*choices: str) -> Shape:
    def read(value: Any, path: str) -> str:
        if not isinstance(value, str) or value.lower() not in choices:
            raise _must_be(path, f"one of {', '.join(choices)}", value)
        return value.lower()

    return read


def date_time(value: Any, path: str) -> str:
    """A date and time. One without a zone is taken as UTC, as every time of OPC UA is."""
    try:
        moment = datetime.fromisoformat(value.upper())
        in_utc = moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except (AttributeError, ValueError, OverflowError):
        wanted = "a time such as 2026-04-11T14:23:01Z, in the years 1 to 9999"
        raise _must_be(path, wanted, value) from None
    return str(value) if _RFC_3339.fullmatch(value) else timestamp(wall_time(in_utc))


@dataclass(frozen=True, slots=True)
class ListOf:
    item: Shape

    def __call__(self, value: Any, path: str) -> list[Any]:
        if not isinstance(value, list):
            return [self.item(value, path)]
        return [self.item(each, f"{path}[{index}]") for index, each in enumerate(value)]


def list_of(item: Shape) -> Shape:
    return ListOf(item)


@dataclass(frozen=True, slots=True)
class Nullable:
    """A field whose null is kept."""

    shape: Shape

    def __call__(self, value: Any, path: str) -> Any:
        return None if value is None else self.shape(value, path)


class Record:
    """The shape of an object.

    A lone text or number is taken as an object with only the field `short`. A `closed` object may
    have no fields but those listed.
    """

    def __init__(
        self,
        fields: Mapping[str, Shape],
        *,
        required: str = "",
        short: str = "",
        closed: bool = False,
    ) -> None:
        self._fields = dict(fields)
        self._spellings = {plain(name): name for name in fields}
        self._required, self._short, self._closed = required, short, closed

    def __call__(self, value: Any, path: str) -> dict[str, Any]:
        if isinstance(value, list) and len(value) == 1:
            value = value[0]
        if self._short and type(value) in (str, int):
            value = {self._short: value}
        if not isinstance(value, dict):
            wanted = f"an object with {self._required}" if self._required else "an object"
            raise _must_be(path, wanted, value)
        shaped: dict[str, Any] = {}
        for key, item in value.items():
            if name := self._spellings.get(plain(key)):
                self._read_field(shaped, name, item, f"{path}.{name}" if path else name)
            elif self._closed:
                hint = suggest(key, self._fields) or f"; it takes {', '.join(self._fields)}"
                raise invalid(path, f"has the unknown field {quote(key)}{hint}")
            else:
                shaped[key] = item
        if self._required and self._required not in shaped:
            raise invalid(path, f"has no {self._required}, which is required")
        return shaped

    def add_field(self, name: str, shape: Shape) -> None:
        """Add a field whose shape contains this very record."""
        self._fields[name] = shape
        self._spellings[plain(name)] = name

    def unknown_fields(self, shaped: dict[str, Any], path: str) -> Iterator[tuple[str, Doubt]]:
        """A path and a doubt for each field, at any depth, that was kept without being known."""
        for key, item in shaped.items():
            shape, here = self._fields.get(key), f"{path}.{key}" if path else key
            if shape is None:
                said = f"the field {quote(key)} is unknown"
                yield path, unknown_name(key, self._fields, said, "it has no effect")
            elif isinstance(shape, Record):
                yield from shape.unknown_fields(item, here)
            elif isinstance(shape, ListOf) and isinstance(shape.item, Record):
                for index, each in enumerate(item):
                    yield from shape.item.unknown_fields(each, f"{here}[{index}]")

    def _read_field(self, shaped: dict[str, Any], name: str, item: Any, path: str) -> None:
        shape = self._fields[name]
        if item is not None or isinstance(shape, Nullable):
            read = shape(item, path)
            if shaped.setdefault(name, read) != read:
                raise invalid(path, "is given twice, in two spellings; send it once")


def plain(key: str) -> str:
    return key.lower().replace("_", "")
