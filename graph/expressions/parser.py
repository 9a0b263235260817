"""Parsing expressions. Each use of a recipe's named condition is replaced by its definition."""

from collections.abc import Mapping
from contextlib import suppress
from types import MappingProxyType

from graph import limits
from graph.copying import replace
from graph.expressions.errors import EvaluationError, ExpressionError
from graph.expressions.evaluation import evaluate
from graph.expressions.program import Expression, Instruction, Program, Read
from graph.expressions.syntax import translate
from graph.names import fold, quote

DEEPEST_CONDITION = 32
LONGEST_PROGRAM = 2 * limits.EXPRESSION_CHARACTERS


class Parser:
    """Parses many texts against one set of named conditions, each of which it expands only once."""

    def __init__(self, conditions: Mapping[str, str]) -> None:
        self._conditions = {fold(name): (name, text) for name, text in conditions.items()}
        self._written_out: dict[tuple[str, int], Program] = {}
        self.work = 0
        """How many characters it has read and terms it has expanded, so that a check can limit
        that.
        """

    def parse(self, text: str) -> Expression:
        expression = Expression(text, self._write_out(text, ()))
        self.work += len(expression.program)
        if not expression.paths and not expression.stateful:
            with suppress(EvaluationError):
                value = evaluate(expression, lambda _: None, 0).value
                if isinstance(value, bool):
                    return replace(expression, constant=value)
        return expression

    def _write_out(self, text: str, within: tuple[str, ...]) -> Program:
        if (key := fold(text.strip())) in self._conditions:
            return self._condition(key, 1, within)
        self.work += min(len(text), limits.EXPRESSION_CHARACTERS)
        program: list[Instruction] = []
        for each in translate(text):
            if isinstance(each, Read) and (key := self._key(each)) in self._conditions:
                if each.age:
                    name = quote(self._conditions[key][0])
                    reason = f"AGE takes the name of a signal, and {name} is a condition"
                    raise ExpressionError(reason, each.position)
                program += self._condition(key, each.position, within)
                if len(program) > LONGEST_PROGRAM:
                    reason = f"written out, the named conditions exceed {LONGEST_PROGRAM} terms"
                    raise ExpressionError(reason, each.position)
            else:
                program.append(each)
        return tuple(program)

    @staticmethod
    def _key(read: Read) -> str:
        return fold(".".join(map(str, read.path)))

    def _condition(self, key: str, position: int, within: tuple[str, ...]) -> Program:
        name, text = self._conditions[key]
        if name in within:
            cycle = " -> ".join(map(quote, (*within[within.index(name) :], name)))
            raise ExpressionError(f"a condition is defined by itself: {cycle}", position)
        if len(within) >= DEEPEST_CONDITION:
            reason = f"named conditions are nested more than {DEEPEST_CONDITION} deep"
            raise ExpressionError(reason, position)
        slot = (key, len(within))  # What is allowed at one depth may be too deep at another.
        if slot not in self._written_out:
            try:
                self._written_out[slot] = self._write_out(text, (*within, name))
            except ExpressionError as error:
                nested = error.__cause__ is not None
                reason = error.reason if nested else f"in condition {quote(name)}, {error}"
                raise ExpressionError(reason, position) from error
        return self._written_out[slot]


def parse(text: str, conditions: Mapping[str, str] = MappingProxyType({})) -> Expression:
    """Parse one expression, or raise an ExpressionError that says where and what is wrong."""
    return Parser(conditions).parse(text)
