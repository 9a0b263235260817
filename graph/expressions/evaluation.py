"""Running an expression, and finding out when time alone will change its value."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from graph.expressions.errors import EvaluationError
from graph.expressions.operators import apply
from graph.expressions.paths import Path, spell
from graph.expressions.program import EDGES, STATEFUL, TIMERS, Apply, Expression, Push, Read
from graph.expressions.stateful import Cell, Memory, latched_edge, passing_edge, timer
from graph.expressions.terms import Line, Term, as_line, as_truth, soonest
from graph.limits import JOINED_CHARACTERS

_LOOKS_AHEAD = 32
_INSTRUCTIONS_AHEAD = 2_048
_NEVER_MS = 10**13


@dataclass(frozen=True, slots=True)
class Ticking:
    """The value of a time that is running, such as `Step.T` of an active step."""

    seconds: float


@dataclass(frozen=True, slots=True)
class Evaluation:
    value: Any
    """A plain JSON value. None is unknown."""
    wake_in: int | None
    """The milliseconds until it must be evaluated again, even if no variable changes.

    By then its value may have changed, or one of its timers or edges needs updating.
    """
    memory: Memory
    read: dict[str, Any]
    """The value of each name that it read."""

    @property
    def truth(self) -> bool | None:
        return as_truth(self.value)


def evaluate(
    expression: Expression, lookup: Callable[[Path], Any], now: int, memory: Memory = ()
) -> Evaluation:
    """Evaluate an expression at chart time `now`, in milliseconds.

    An edge that was waiting to be reported is true in this result, and is then used up.
    """
    values = {path: lookup(path) for path in expression.asked}
    current = _Pass(expression, values, now, memory, consume=True)
    if isinstance(current.result.value, EvaluationError):
        raise current.result.value
    wake_in = current.wake_in
    # An operand may change at `wake_in` while the whole stays the same. If so, look further ahead.
    for _ in range(min(_LOOKS_AHEAD, _INSTRUCTIONS_AHEAD // len(expression.program))):
        if wake_in is None or wake_in == current.feed_in or current.curved:
            break
        later = _Pass(expression, values, now, current.memory, consume=True, ahead=wake_in)
        if later.value != current.value:
            break
        wake_in = soonest(later.wake_in and wake_in + later.wake_in, current.feed_in)
        if later.curved:
            break
    return _evaluation(current, wake_in, values)


def sample(
    expression: Expression, lookup: Callable[[Path], Any], now: int, memory: Memory = ()
) -> Evaluation:
    """Update an expression's timers and edges, without using the edges up or raising its errors."""
    values = {path: lookup(path) for path in expression.asked}
    current = _Pass(expression, values, now, memory, consume=False)
    return _evaluation(current, current.feed_in, values)


def recall(expression: Expression, last_known: Callable[[Path], Any], memory: Memory) -> Memory:
    """Give each edge that has seen only unknown values the level that was last known.

    `last_known` may give an EvaluationError for a name that is set but was never seen with a value.
    Its first value is then no edge.
    """
    values = {path: last_known(path) for path in expression.asked}
    levels = _Pass(expression, values, 0, (), consume=False).levels
    return tuple(
        Cell(name == "RISING" if isinstance(level, EvaluationError) else level)
        if name in EDGES and cell.level is None
        else cell
        for name, cell, level in zip(expression.stateful, memory, levels, strict=True)
    )


def _evaluation(current: "_Pass", wake_in: int | None, values: Mapping[Path, Any]) -> Evaluation:
    return Evaluation(
        None if isinstance(current.value, EvaluationError) else current.value,
        wake_in if wake_in and wake_in < _NEVER_MS else None,
        current.memory,
        {spell(path): v.seconds if isinstance(v, Ticking) else v for path, v in values.items()},
    )


class _Pass:
    """One pass over a program, as it would go `ahead` milliseconds after its values were read.

    Every instruction runs, so timers and edges are updated even in an operand that does not decide
    the result.
    """

    def __init__(
        self,
        expression: Expression,
        values: Mapping[Path, Any],
        now: int,
        memory: Memory,
        *,
        consume: bool,
        ahead: int = 0,
    ) -> None:
        self._now = now + ahead
        self._consume = consume
        self._before = iter(memory)
        self._cells: list[Cell] = []
        self.levels: list[bool | EvaluationError | None] = []
        """The input of each timer and edge."""
        self.feed_in: int | None = None
        self.curved = False
        self._joined = 0
        stack: list[Term] = []
        for index, instruction in enumerate(expression.program):
            match instruction:
                case Push(value):
                    term = Term(value)
                case Read():
                    term = self._term(values[instruction.asked], ahead)
                case Apply(name, arity):
                    operands = stack[-arity:]
                    del stack[-arity:]
                    if name in STATEFUL:
                        term = self._feed(name, operands, inner=index in expression.inner)
                    else:
                        term = self._within_limit(apply(name, operands))
            self.curved |= isinstance(term.value, Line) and term.value.curved
            stack.append(term)
        self.result = stack.pop()
        self.memory = tuple(self._cells)

    @property
    def value(self) -> Any:
        value = self.result.value
        return float(value.value) if isinstance(value, Line) else value

    @property
    def wake_in(self) -> int | None:
        moving = isinstance(self.result.value, Line) and self.result.value.rate
        return 1 if moving else soonest(self.result.valid_for, self.feed_in)

    @staticmethod
    def _term(value: Any, ahead: int) -> Term:
        if isinstance(value, Ticking):
            return Term(Line(as_line(value.seconds).value + Fraction(ahead, 1000), Fraction(1)))
        return Term(value)

    def _within_limit(self, term: Term) -> Term:
        if isinstance(term.value, str):
            self._joined += len(term.value)
            if self._joined > JOINED_CHARACTERS:
                return Term(EvaluationError(f"it joins more than {JOINED_CHARACTERS} characters"))
        return term

    def _feed(self, name: str, operands: list[Term], *, inner: bool) -> Term:
        signal = operands[0]
        self.feed_in = soonest(self.feed_in, signal.valid_for)
        fault = None
        try:
            level = as_truth(signal.value)
        except EvaluationError as error:
            level, fault = None, error
        self.levels.append(fault or level)
        cell = next(self._before, None)
        if name in TIMERS:
            output, cell = timer(name, cell or Cell(), level, operands[1], self._now)
        elif inner:
            output, cell = passing_edge(name, cell, level, self._now)
        else:
            output, cell = latched_edge(name, cell, level, consume=self._consume)
        self._cells.append(cell)
        return Term(fault or output.value, soonest(output.valid_for, signal.valid_for))
