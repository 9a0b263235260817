"""The operators and the functions that keep no state."""

import math
import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial, reduce
from typing import Any

from graph import limits
from graph.expressions.errors import EvaluationError
from graph.expressions.terms import Line, Term, as_line, as_truth, describe, kind, soonest

POLL_MS = 100
_LARGEST_INTEGER = 2**63 - 1
_COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    "=": operator.eq,
    "<>": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


def apply(name: str, operands: Sequence[Term]) -> Term:
    """Apply an operator or a function. An error is returned as the value, and not raised.

    The result is valid for no longer than the operands that decide it.
    """
    valid_for = soonest(*(operand.valid_for for operand in operands))
    try:
        if name in ("AND", "OR"):
            return _connect(name == "OR", *operands)
        result = _strict(name, [operand.value for operand in operands])
    except EvaluationError as error:
        return Term(error, valid_for)
    return Term(result.value, soonest(valid_for, result.valid_for))


def _connect(decisive: bool, left: Term, right: Term) -> Term:
    """AND or OR. `decisive` is the value that decides it alone: FALSE for AND, TRUE for OR.

    Such a result is valid for as long as any operand has that value.
    """
    first = as_truth(left.value)
    if first is decisive:
        if right.value is decisive and left.valid_for is not None:
            return Term(decisive, right.valid_for and max(left.valid_for, right.valid_for))
        return Term(decisive, left.valid_for)
    second = as_truth(right.value)
    if second is decisive:
        return Term(decisive, right.valid_for)
    value = None if first is None or second is None else not decisive
    return Term(value, soonest(left.valid_for, right.valid_for))


def _strict(name: str, values: list[Any]) -> Term:
    """Apply an operator that needs all its operands. Only KNOWN can do with an unknown one."""
    for value in values:
        if isinstance(value, EvaluationError):
            raise value
    if name == "KNOWN":
        return Term(values[0] is not None)
    if any(value is None for value in values):
        return Term(None)
    if name == "NOT":
        return Term(not as_truth(values[0]))
    if name == "XOR":
        return Term(as_truth(values[0]) != as_truth(values[1]))
    if name in _COMPARISONS:
        return _compare(name, *values)
    if name == "+" and len(values) == 2 and all(isinstance(value, str) for value in values):
        if sum(map(len, values)) > limits.VARIABLE_BYTES:
            raise EvaluationError(f"a joined string exceeds {limits.VARIABLE_BYTES} characters")
        return Term("".join(values))
    result = _ARITHMETIC[name](*map(as_line, values))
    if any(isinstance(value, Line) for value in values):
        return result
    exact = result.value.value
    whole = name != "/" and all(isinstance(value, int) for value in values)
    if whole and abs(exact) > _LARGEST_INTEGER:
        raise EvaluationError("a whole number is out of range: it needs more than 64 bits")
    return Term(int(exact) if whole else float(exact))


def _compare(name: str, left: Any, right: Any) -> Term:
    ordered = kind(left) in ("number", "string")
    if kind(left) != kind(right) or not (ordered or name in ("=", "<>")):
        raise EvaluationError(f"cannot compare {describe(left)} {name} {describe(right)}")
    test = _COMPARISONS[name]
    if isinstance(left, Line) or isinstance(right, Line):
        gap = as_line(left) - as_line(right)
        return Term(test(gap.value, 0), gap.flips_in(test))
    return Term(test(left, right))


def _curve(value: Fraction) -> Term:
    """A number that changes with time, but not along a line, and so has to be polled."""
    return Term(Line(value, curved=True), POLL_MS)


def _add(a: Line, b: Line | None = None) -> Term:
    return Term(a - -b if b else a)


def _subtract(a: Line, b: Line | None = None) -> Term:
    return Term(a - b if b else -a)


def _multiply(a: Line, b: Line) -> Term:
    if a.rate and b.rate:
        return _curve(a.value * b.value)
    return Term(Line(a.value * b.value, a.rate * b.value + b.rate * a.value))


def _quotient(a: Line, b: Line) -> Fraction:
    if not b.value:
        raise EvaluationError("division by zero")
    return a.value / b.value


def _divide(a: Line, b: Line) -> Term:
    value = _quotient(a, b)
    return _curve(value) if b.rate else Term(Line(value, a.rate / b.value))


def _modulo(a: Line, b: Line) -> Term:
    """As in IEC 61131-3, the remainder has the sign of the dividend."""
    remainder = a.value - math.trunc(_quotient(a, b)) * b.value
    if b.rate:
        return _curve(remainder)
    size = abs(b.value)
    above = a.value % size
    wraps_in = soonest(
        Line(above, a.rate).flips_in(operator.gt), Line(above - size, a.rate).flips_in(operator.lt)
    )
    if not above and a.rate:
        wraps_in = 1
    return Term(Line(remainder, a.rate), wraps_in)


def _extreme(beats: Callable[[Any, Any], bool], *lines: Line) -> Term:
    """The line that `beats` all the others now. It is valid until another one crosses it."""
    best = reduce(lambda a, b: b if beats((b.value, b.rate), (a.value, a.rate)) else a, lines)
    return Term(best, soonest(*((line - best).flips_in(beats) for line in lines)))


def _limit(low: Line, x: Line, high: Line) -> Term:
    raised = _extreme(operator.gt, x, low)
    capped = _extreme(operator.lt, raised.value, high)
    return Term(capped.value, soonest(raised.valid_for, capped.valid_for))


_ARITHMETIC: dict[str, Callable[..., Term]] = {
    "+": _add,
    "-": _subtract,
    "*": _multiply,
    "/": _divide,
    "MOD": _modulo,
    "ABS": lambda x: _extreme(operator.gt, x, -x),
    "MIN": partial(_extreme, operator.lt),
    "MAX": partial(_extreme, operator.gt),
    "LIMIT": _limit,
}
