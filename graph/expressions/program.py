"""A parsed expression: instructions in postfix order."""

from dataclasses import dataclass, field
from functools import cached_property

from graph.expressions.paths import AGE, Path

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
    age: bool = False
    """Whether it reads the age of the signal, as `AGE(x)` does, and not its value."""

    @property
    def asked(self) -> Path:
        """What the lookup is asked for."""
        return (*self.path, AGE) if self.age else self.path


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
    def asked(self) -> tuple[Path, ...]:
        """All that it asks of a lookup: the value of each name, and the ages that it reads."""
        ages = (each.asked for each in self.program if isinstance(each, Read) and each.age)
        return (*self.paths, *dict.fromkeys(ages))

    @property
    def reads_ages(self) -> bool:
        return len(self.asked) > len(self.paths)

    @cached_property
    def stateful(self) -> tuple[str, ...]:
        """The name of each of its timers and edges, in the order of their memory."""
        applied = (each.name for each in self.program if isinstance(each, Apply))
        return tuple(name for name in applied if name in STATEFUL)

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
