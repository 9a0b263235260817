"""A parsed expression: instructions in postfix order."""

from dataclasses import dataclass, field
from functools import cached_property

from graph.expressions.paths import Path

EDGES = ("RISING", "FALLING")
TIMERS = ("TON", "TOF", "TP")
STATEFUL = EDGES + TIMERS
ARITHMETIC = ("+", "-", "*", "/", "MOD", "ABS", "MIN", "MAX", "LIMIT")


@dataclass(frozen=True, slots=True)
class Push:
    value: bool | int | float | str


@dataclass(frozen=True, slots=True)
class Read:
    path: Path
    position: int


@dataclass(frozen=True, slots=True)
class Apply:
    """An operator or a function, which takes its operands from the stack."""

    name: str
    arity: int


Instruction = Push | Read | Apply
Program = tuple[Instruction, ...]


@dataclass(frozen=True)
class Expression:
    text: str
    program: Program = field(repr=False)
    constant: bool | None = None
    """TRUE or FALSE if the expression always has that value, and else None."""

    @cached_property
    def paths(self) -> tuple[Path, ...]:
        """Every name that it reads, once each."""
        return tuple(dict.fromkeys(each.path for each in self.program if isinstance(each, Read)))

    @cached_property
    def stateful(self) -> bool:
        return any(isinstance(each, Apply) and each.name in STATEFUL for each in self.program)

    @cached_property
    def inner(self) -> frozenset[int]:
        """The indexes of the instructions that work out an operand of a stateful function."""
        found = set()
        awaited = [False]
        for index, instruction in reversed(list(enumerate(self.program))):
            if inside := awaited.pop():
                found.add(index)
            if isinstance(instruction, Apply):
                awaited += [inside or instruction.name in STATEFUL] * instruction.arity
        return frozenset(found)
