"""Reading one object of a recipe, so that a fault in it does not hide the faults in others."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any, ClassVar, Generic, TypeVar, cast

from marshmallow import Schema, ValidationError

from graph.names import quote, suggest
from recipes.fields import Convert, Value, anything, array, expected, normalize_key, text
from recipes.problems import MOST_PROBLEMS, Problem, below

T = TypeVar("T")


Read = Callable[[Any, str, list[Problem]], Any]
"""Reads the data at a path, and adds what is wrong with it to the problems."""


class Nested(Value):
    """A field with more inside it, which `read` goes on to read."""

    def __init__(self, read: Read, convert: Convert = anything, **options: Any) -> None:
        super().__init__(convert, **options)
        self.read = read


class Elements(Nested):
    """A list of objects, which are read one by one."""

    def __init__(self, schema: "Element[Any]", convert: Convert = array, **options: Any) -> None:
        super().__init__(self._read_each, convert, **options)
        self.schema = schema

    def _read_each(self, items: list[Any], path: str, problems: list[Problem]) -> tuple[Any, ...]:
        return tuple(
            self.schema.read(item, f"{path}[{index}]", problems)
            for index, item in enumerate(items)
            if len(problems) <= MOST_PROBLEMS
        )


class Element(Schema, Generic[T]):
    """The schema of one kind of object in a recipe, such as a step. `model` is what it builds."""

    model: ClassVar[type]
    aliases: ClassVar[Mapping[str, str]] = {}
    placeholders: ClassVar[Mapping[str, Any]] = {"name": ""}
    """The value that a required field gets if it is missing or refused, so that reading goes on."""

    description = Value(text)

    def build(self, values: dict[str, Any]) -> T:
        if not hasattr(self.model, "description"):
            values.pop("description", None)
        return cast(T, self.model(**values))

    def read(self, data: object, path: str, problems: list[Problem]) -> T:
        """Build the element from its sound fields, and add the faulty ones to `problems`."""
        values: dict[str, Any] = {}
        if not isinstance(data, dict):
            problems.append(Problem(path, expected("an object", data)))
        else:
            try:
                values = self.load(self._respell(data, path, problems))
            except ValidationError as error:
                problems += _flatten(path, error.messages)
                values = cast(dict[str, Any], error.valid_data)
        for attribute, items in values.items():
            if isinstance(field := self.fields[attribute], Nested):
                where = below(path, (field.data_key or attribute,))
                values[attribute] = field.read(items, where, problems)
        return self.build({**self.placeholders, **values})

    def count(self, data: object) -> int:
        """How many elements `read` would find inside this one."""
        found = 0
        for written, items in data.items() if isinstance(data, dict) else ():
            _, field = self._keys.get(normalize_key(written), ("", None))
            if isinstance(field, Elements) and isinstance(items, list):
                found += len(items) + sum(map(field.schema.count, items))
        return found

    @cached_property
    def _keys(self) -> dict[str, tuple[str, Value]]:
        keys = {f.data_key or name: cast(Value, f) for name, f in self.fields.items()}
        spellings = {**{key: key for key in keys}, **self.aliases}
        return {normalize_key(spelling): (key, keys[key]) for spelling, key in spellings.items()}

    def _respell(self, data: dict[str, Any], path: str, problems: list[Problem]) -> dict[str, Any]:
        """Return the data with each key in the manual's spelling. Unknown keys become problems."""
        spelled: dict[str, str] = {}
        values = {}
        for written, value in data.items():
            if normalize_key(written) not in self._keys:
                if len(problems) > MOST_PROBLEMS:
                    continue
                known = dict.fromkeys(key for key, _ in self._keys.values())
                hint = suggest(written, known) or f"; use one of {', '.join(known)}"
                problems.append(
                    Problem(below(path, (written,)), f"unknown key {quote(written)}{hint}")
                )
                continue
            key, field = self._keys[normalize_key(written)]
            if spelled.setdefault(key, written) != written:
                message = f"given twice, as {quote(spelled[key])} and {quote(written)}; keep one"
                problems.append(Problem(below(path, (key,)), message))
            elif value is not None or field.null is not None:
                values[key] = field.null if value is None else value
        return values


def _flatten(path: str, messages: Any) -> Iterator[Problem]:
    if isinstance(messages, dict):
        for key, inner in messages.items():
            yield from _flatten(below(path, (key,)), inner)
    else:
        yield from (Problem(path, message) for message in messages)
