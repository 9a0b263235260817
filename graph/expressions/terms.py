"""The values on the evaluator's stack, each with the time for which it stays valid."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

from graph.expressions.errors import EvaluationError
from graph.names import quote

LARGEST = int(1e300)
_FINEST_BITS = 2_048


@dataclass(frozen=True, slots=True)
class Line:
    """A number that grows by `rate` each second. It is exact, so we know when it passes a limit."""

    value: Fraction
    rate: Fraction = Fraction(0)
    curved: bool = False
    """The number does not really follow a line, so it has to be polled."""

    def __post_init__(self) -> None:
        for part in (self.value, self.rate):
            above, below = part.as_integer_ratio()
            if abs(above) > LARGEST * below or below.bit_length() > _FINEST_BITS:
                raise EvaluationError("a result is out of range")

    def __sub__(self, other: "Line") -> "Line":
        return Line(self.value - other.value, self.rate - other.rate)

    def __neg__(self) -> "Line":
        return Line(-self.value, -self.rate)

    def flips_in(self, test: Callable[[Any, Any], bool]) -> int | None:
        """The milliseconds until a comparison of this number with zero changes its answer."""
        if not self.rate:
            return None
        root = -self.value * 1000 / self.rate
        present = test(self.value, 0)
        for ms in (math.ceil(root), math.floor(root) + 1):
            if ms >= 1 and test(self.value + self.rate * ms / 1000, 0) != present:
                return ms
        return None


@dataclass(frozen=True, slots=True)
class Term:
    value: Any
    """A JSON value, a Line, or an EvaluationError that is raised only if the result depends on it.
    """
    valid_for: int | None = None
    """The milliseconds for which the value stays the same, or on its line. None means for ever."""


def soonest(*waits: int | None) -> int | None:
    return min((wait for wait in waits if wait is not None), default=None)


def kind(value: Any) -> str:
    match value:
        case bool():
            return "boolean"
        case int() | float() | Line():
            return "number"
        case str():
            return "string"
        case list() | tuple():
            return "list"
    return "JSON object"


def describe(value: Any) -> str:
    match value:
        case bool():
            return f"the boolean {str(value).upper()}"
        case str():
            return f"the string {quote(value)}"
        case Line():
            return "a running time"
        case int() | float():
            return f"the number {value}" if abs(value) <= LARGEST else "a number out of range"
    return f"a {kind(value)}"


def as_line(value: Any) -> Line:
    """A number as a line. A float counts as the decimal it prints as, so 0.1 + 0.2 is 0.3."""
    if isinstance(value, Line):
        return value
    if kind(value) != "number" or not abs(value) <= LARGEST:
        raise EvaluationError(f"cannot calculate with {describe(value)}")
    return Line(Fraction(value if isinstance(value, int) else Decimal(repr(value))))


def as_truth(value: Any) -> bool | None:
    """Equipment often reports a bit as 0 or 1, so these count as booleans."""
    if isinstance(value, EvaluationError):
        raise value
    if value is None:
        return None
    if isinstance(value, int | float) and value in (0, 1):
        return bool(value)
    raise EvaluationError(f"expected TRUE or FALSE, found {describe(value)}")
