"""The Structured Text of conditions and of `${...}` parameters.

Text is parsed into a flat program in postfix order, and a stack machine runs it. No depth of
nesting can exhaust Python's stack, and nothing is ever passed to `eval`.
"""

from graph.expressions.errors import EvaluationError, ExpressionError
from graph.expressions.evaluation import Evaluation, Ticking, evaluate, recall, sample
from graph.expressions.parameters import expand, placeholders, template_of, templates
from graph.expressions.parser import Parser, parse
from graph.expressions.paths import AGE, Path, heads, pick, spell
from graph.expressions.program import Expression
from graph.expressions.stateful import Cell, Memory

__all__ = [
    "AGE",
    "Cell",
    "Evaluation",
    "EvaluationError",
    "Expression",
    "ExpressionError",
    "Memory",
    "Parser",
    "Path",
    "Ticking",
    "evaluate",
    "expand",
    "heads",
    "parse",
    "pick",
    "placeholders",
    "recall",
    "sample",
    "spell",
    "template_of",
    "templates",
]
