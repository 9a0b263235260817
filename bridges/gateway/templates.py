"""The expressions of a device file, and its `${…}`. They read parameters first, then signals."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from typing import Any

import msgspec

from bridges.gateway.failures import Failure, Kind
from graph.expressions import (
    Evaluation,
    EvaluationError,
    Expression,
    Memory,
    Path,
    evaluate,
    parse,
    pick,
    placeholders,
    template_of,
)
from graph.names import quote

_SWITCH_WORDS = {"on": True, "off": False}
_NOT_IN_A_PART_OF_A_TAG = frozenset("/+#;:")

parsed = cache(parse)


class Names:
    """The values that expressions can read."""

    def __init__(self, parameters: Any, signals: Mapping[str, Any]) -> None:
        self._parameters, self._signals = parameters, signals

    def look_up(self, path: Path) -> Any:
        value = pick(self._parameters, path)
        return pick(self._signals, path) if value is None else value

    def condition(self, expression: Expression, now: float, memory: Memory) -> Evaluation:
        """Evaluate a condition at a time in seconds.

        Many devices say ON and OFF. That stays text if it can, so that `lamp = 'ON'` works. If it
        cannot, it is a boolean, so that `NOT lamp` works too.
        """
        fault = None
        for look_up in (self.look_up, self._look_up_switch):
            try:
                evaluation = evaluate(expression, look_up, round(now * 1000), memory)
                _ = evaluation.truth
                return evaluation
            except EvaluationError as error:
                fault = fault or error
        raise Failure(Kind.BAD_VALUE, f"{quote(expression.text)} cannot be worked out: {fault}")

    def fill(self, value: Any, *, may_be_unknown: bool = False) -> Any:
        """A value with each `${…}` in it replaced. One that is a whole text keeps its type."""
        if isinstance(value, dict):
            return {k: self.fill(v, may_be_unknown=may_be_unknown) for k, v in value.items()}
        if isinstance(value, list):
            return [self.fill(each, may_be_unknown=may_be_unknown) for each in value]
        if (whole := template_of(value)) is not None:
            return self._value(whole, may_be_unknown=may_be_unknown)
        for place, text in reversed(list(placeholders(value))) if isinstance(value, str) else ():
            part = as_text(self._value(text, may_be_unknown=may_be_unknown))
            value = value[: place.start] + part + value[place.stop :]
        return value

    def fill_tag(self, tag: str) -> str:
        """A tag with its `${…}` replaced. A value cannot change which kind of place it names."""
        for _, text in placeholders(tag) if template_of(tag) is None else ():
            part = as_text(self._value(text))
            if not part or _NOT_IN_A_PART_OF_A_TAG & set(part):
                cause = f"{quote(part)} cannot be a part of the tag {quote(tag)}"
                raise Failure(Kind.BAD_VALUE, cause)
        return as_text(self.fill(tag))

    def _look_up_switch(self, path: Path) -> Any:
        value = self.look_up(path)
        return _SWITCH_WORDS.get(value.lower(), value) if isinstance(value, str) else value

    def _value(self, text: str, *, may_be_unknown: bool = False) -> Any:
        try:
            evaluation = evaluate(parsed(text), self.look_up, 0)
        except EvaluationError as error:
            raise Failure(Kind.BAD_VALUE, f"{quote(text)} cannot be worked out: {error}") from None
        if evaluation.value is None and not may_be_unknown:
            unknown = ", ".join(quote(n) for n, value in evaluation.read.items() if value is None)
            raise Failure(Kind.BAD_VALUE, f"no parameter or signal gives a value for {unknown}")
        return evaluation.value


def as_text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return str(int(value))
    return value if isinstance(value, str) else msgspec.json.encode(value).decode()


def texts_in(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from texts_in(each)


def expressions_in(text: str) -> list[str]:
    whole = template_of(text)
    return [each for _, each in placeholders(text)] if whole is None else [whole]


def paths_in(value: Any) -> Iterable[Path]:
    """Every name that the `${…}` in a value read."""
    expressions = (each for text in texts_in(value) for each in expressions_in(text))
    return [path for each in expressions for path in parsed(each).paths]
