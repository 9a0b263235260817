"""The grammar, and the translation of text into a program."""

import re
from copy import copy
from fractions import Fraction
from functools import cache, lru_cache

from lark import Lark, Token, Transformer, UnexpectedCharacters, UnexpectedToken, v_args

from graph import limits
from graph.expressions.errors import ExpressionError
from graph.expressions.paths import PATH_PATTERN, split
from graph.expressions.program import EDGES, TIMERS, Apply, Program, Push, Read
from graph.expressions.terms import LARGEST
from graph.names import quote, suggest

STRING_PATTERN = r"""(?:'(?:\$.|[^'$])*'|"(?:\$.|[^"$])*")"""

# NOT takes a whole comparison, as in `NOT state = 'idle'`. Wherever the standard's tighter NOT
# is well typed, the two readings have the same value.
_GRAMMAR = rf"""
?start: either
?either: one | either OR one -> infix
?one: both | one XOR both -> infix
?both: negation | both AND negation -> infix
?negation: equality | NOT negation -> prefix
?equality: order | equality EQUAL negated -> infix
?negated: order | NOT negated -> prefix
?order: sum | sum ORDER sum -> infix
?sum: product | sum SIGN product -> infix
?product: signed | product (TIMES | MOD) signed -> infix
?signed: atom | SIGN signed -> prefix
?atom: "(" either ")"
    | PATH "(" (either ("," either)*)? ")" -> call
    | PATH -> read
    | BOOLEAN -> boolean
    | NUMBER -> number
    | DURATION -> duration
    | STRING -> string

OR.2: /OR(?![\w.])|\|\|/i
XOR.2: /XOR(?![\w.])/i
AND.2: /AND(?![\w.])|&&?/i
NOT.2: /NOT(?![\w.])|!(?!=)/i
MOD.2: /MOD(?![\w.])/i
BOOLEAN.2: /(TRUE|FALSE|ALWAYS)(?![\w.])/i
DURATION.2: /(TIME|T)#-?[\w.]*/i
EQUAL.2: /==?|<>|!=/
ORDER: /[<>]=?/
SIGN: /[-+]/
TIMES: /[*\/]/
NUMBER: /[0-9]+(_[0-9]+)*(\.[0-9]+)?([eE][-+]?[0-9]+)?(?![\w.])/
STRING: /{STRING_PATTERN}/
PATH: /{PATH_PATTERN}/
%ignore /\s+/
"""
_SYNONYMS = {"||": "OR", "&&": "AND", "&": "AND", "!": "NOT", "==": "=", "!=": "<>"}
_ESCAPES = {"$": "$", "'": "'", '"': '"', "N": "\n", "L": "\n", "R": "\r", "T": "\t"}
_UNIT_MS = {
    "d|days?": 86_400_000,
    "h|hrs?|hours?": 3_600_000,
    "m|mins?|minutes?": 60_000,
    "s|secs?|seconds?": 1_000,
    "ms|msecs?|milliseconds?": 1,
}
"""The spellings of each unit of a duration, the standard's first, and its length."""
_DURATION = re.compile("".join(rf"(?:([0-9]+(?:\.[0-9]+)?)(?:{unit}))?" for unit in _UNIT_MS))
_VARIADIC = ("MIN", "MAX")
_OPERANDS = {
    "ABS": ("x",),
    "LIMIT": ("low", "x", "high"),
    **dict.fromkeys(_VARIADIC, ("a", "b")),
    **dict.fromkeys((*EDGES, "KNOWN", "AGE"), ("x",)),
    **dict.fromkeys(TIMERS, ("x", "time")),
}


def _column(token: Token) -> int:
    return (token.start_pos or 0) + 1


def _operator(token: Token, arity: int) -> Apply:
    return Apply(_SYNONYMS.get(token, token.upper()), arity)


def _in_range(token: Token, value: float | Fraction) -> None:
    if value > LARGEST:
        raise ExpressionError(f"{quote(token)} is too large", _column(token))


def _age_of(token: Token, operand: Program) -> Read:
    match operand:
        case (Read(path, position, age=False),):
            return Read(path, position, age=True)
    raise ExpressionError("AGE takes the name of a signal, and nothing else", _column(token))


@v_args(inline=True)
class _Translator(Transformer[Token, Program]):
    """The parser calls this for each rule that it matches, so no tree is ever built or walked."""

    def infix(self, left: Program, operator: Token, right: Program) -> Program:
        return (*left, *right, _operator(operator, 2))

    def prefix(self, operator: Token, operand: Program) -> Program:
        return (*operand, _operator(operator, 1))

    def call(self, token: Token, *operands: Program) -> Program:
        name = token.upper()
        if name not in _OPERANDS:
            hint = suggest(token, _OPERANDS) or f"; there are {', '.join(_OPERANDS)}"
            raise ExpressionError(f"no function {quote(token)}{hint}", _column(token))
        wanted = _OPERANDS[name]
        if len(operands) < len(wanted) or (len(operands) > len(wanted) and name not in _VARIADIC):
            reason = f"wrong number of arguments; expected {name}({', '.join(wanted)})"
            raise ExpressionError(reason, _column(token))
        if name == "AGE":
            return (_age_of(token, operands[0]),)
        return (*(each for operand in operands for each in operand), Apply(name, len(operands)))

    def read(self, token: Token) -> Program:
        return (Read(split(token), _column(token)),)

    def boolean(self, token: Token) -> Program:
        return (Push(token.upper() != "FALSE"),)

    def number(self, token: Token) -> Program:
        value = int(token) if token.replace("_", "").isdigit() else float(token)
        _in_range(token, value)
        return (Push(value),)

    def duration(self, token: Token) -> Program:
        text = token.partition("#")[2].replace("_", "").lower()
        match = _DURATION.fullmatch(text.removeprefix("-"))
        if not match or not match[0]:
            reason = f"expected a duration such as T#1m30s or T#250ms, found {quote(token)}"
            raise ExpressionError(reason, _column(token))
        amounts = zip(match.groups("0"), _UNIT_MS.values(), strict=True)
        ms = round(sum(Fraction(amount) * unit for amount, unit in amounts))
        _in_range(token, ms)
        ms = -ms if text.startswith("-") else ms
        return (Push(ms / 1000 if ms % 1000 else ms // 1000),)

    def string(self, token: Token) -> Program:
        return (Push(re.sub(r"\$(.)", lambda m: _ESCAPES.get(m[1].upper(), m[0]), token[1:-1])),)


@cache
def _lark() -> Lark:
    return Lark(_GRAMMAR, parser="lalr", lexer="basic", transformer=_Translator())


def translate(text: str) -> Program:
    if len(text) > limits.EXPRESSION_CHARACTERS:
        reason = f"an expression may have at most {limits.EXPRESSION_CHARACTERS} characters"
        raise ExpressionError(reason, limits.EXPRESSION_CHARACTERS + 1)
    if isinstance(outcome := _translated(text), ExpressionError):
        raise copy(outcome)
    return outcome


@lru_cache(maxsize=1024)
def _translated(text: str) -> Program | ExpressionError:
    """Errors are cached too, because a broken named condition is parsed for each of its uses."""
    try:
        program: Program = _lark().parse(text)  # type: ignore[assignment]
    except UnexpectedCharacters as error:
        return _unreadable(text, error.pos_in_stream or 0)
    except UnexpectedToken as error:
        return _misplaced(text, error)
    except ExpressionError as error:
        return copy(error)  # Without its traceback.
    return program


def _unreadable(text: str, index: int) -> ExpressionError:
    found = quote(text[index:])
    if text[index] in "'\"":
        reason = f"expected a closing quote for {found} (write $$ for a dollar sign)"
    elif text[index] == "{":
        reason = f"expected a name and a closing brace, found {found}"
    else:
        reason = f"expected a name, a value or an operator, found {found}"
    return ExpressionError(reason, index + 1)


def _misplaced(text: str, error: UnexpectedToken) -> ExpressionError:
    token, ended = error.token, error.token.type == "$END"
    if "PATH" in error.expected:
        expected = "a name or a value"
    elif ended:
        expected = '")"'
    elif token.type == "ORDER":
        expected = "AND or OR between two comparisons"
    else:
        expected = "an operator"
    if ended:
        return ExpressionError(f"expected {expected}, found the end", len(text) + 1)
    return ExpressionError(f"expected {expected}, found {quote(token)}", _column(token))
