"""An expression as a tree, whose parts can be evaluated and written out one by one."""

import json
from dataclasses import dataclass
from functools import cached_property

from graph.expressions import Expression, Memory, Path, spell
from graph.expressions.program import STATEFUL, Apply, Program, Push, Read

_LEVELS = (
    ("OR",),
    ("XOR",),
    ("AND",),
    ("NOT",),
    ("=", "<>"),
    ("<", "<=", ">", ">="),
    ("+", "-"),
    ("*", "/", "MOD"),
)
_BINDING = {name: level for level, names in enumerate(_LEVELS) for name in names}


@dataclass(frozen=True)
class Part:
    program: Program
    memory: Memory
    """What its own timers and edges remember."""
    operands: tuple["Part", ...]

    @cached_property
    def expression(self) -> Expression:
        return Expression("", self.program)

    @property
    def operator(self) -> str:
        """Its outermost operator or function. A name or a constant has none."""
        return last.name if isinstance(last := self.program[-1], Apply) else ""

    @property
    def path(self) -> Path:
        """The name that it is, if it is nothing but a name."""
        return last.path if isinstance(last := self.program[-1], Read) and not last.age else ()

    def __str__(self) -> str:
        match self.program[-1]:
            case Push(value):
                text = json.dumps(value, ensure_ascii=False)
                return text.upper() if isinstance(value, bool) else text
            case Read() as read:
                return spell(read.asked)
        name = self.operator
        if name not in _BINDING:
            return f"{name}({', '.join(map(str, self.operands))})"
        last = self.operands[-1].within(self._binding + 1)
        if len(self.operands) == 1:
            return f"NOT {last}" if name == "NOT" else name + last
        return f"{self.operands[0].within(self._binding)} {name} {last}"

    @property
    def _binding(self) -> int:
        signed = self.operator in ("+", "-") and len(self.operands) == 1
        return len(_LEVELS) if signed else _BINDING.get(self.operator, len(_LEVELS) + 1)

    def within(self, binding: int) -> str:
        """Its text as the operand of an operator that binds this tightly."""
        return f"({self})" if self._binding < binding else str(self)


def tree_of(expression: Expression, memory: Memory) -> Part:
    """The tree is as deep as the expression is nested, so give it only a short one."""
    stack: list[Part] = []
    cells = iter(memory)
    for instruction in expression.program:
        arity = instruction.arity if isinstance(instruction, Apply) else 0
        operands = tuple(reversed([stack.pop() for _ in range(arity)]))
        program = (*(each for operand in operands for each in operand.program), instruction)
        remembered = tuple(cell for operand in operands for cell in operand.memory)
        if memory and isinstance(instruction, Apply) and instruction.name in STATEFUL:
            remembered += (next(cells),)
        stack.append(Part(program, remembered, operands))
    return stack.pop()
