"""Reading the text that a person typed for a parameter, a prompt's field or a variable.

The text alone cannot say what it is: `24E10` is a lot, and also a number. So it is read by the type
of what it is for. Where that is not known, it is a number only if nothing is lost by that.
"""

import math
import re
from typing import Any

import msgspec

from graph.chart.recipe import FieldType, Parameter, PromptField
from graph.names import quote
from graph.nesting import nests_too_deep

_TYPE_OF: dict[type, FieldType] = {
    str: FieldType.STRING,
    int: FieldType.NUMBER,
    float: FieldType.NUMBER,
    bool: FieldType.BOOLEAN,
}
_BOOLEANS = {
    **dict.fromkeys(("true", "yes", "on", "1"), True),
    **dict.fromkeys(("false", "no", "off", "0"), False),
}
_INTEGERS = range(-(2**63), 2**64)
_WHOLE = re.compile(r"[+-]?[0-9]{1,40}")
_DECIMAL = re.compile(r"[+-]?([0-9]+([.,][0-9]*)?|[.,][0-9]+)([eE][+-]?[0-9]+)?")
_THOUSAND = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
_GROUPED = re.compile(r"[+-]?[0-9]+([.,'_\s][0-9]+)+")


class Unreadable(ValueError):
    """The text is no value of its type. The message follows a name: `must be a number, not "x"`."""


def type_of(declared: Parameter | PromptField | None, present: Any = None) -> FieldType | None:
    """The type by which text is read, or None if nothing says.

    It is the declared type, else that of the default, else that of the choices, else a number where
    there are limits or a unit, and else that of the `present` value.
    """
    if declared and declared.type:
        return declared.type
    if isinstance(declared, Parameter):
        if declared.default is not None:
            return _TYPE_OF.get(type(declared.default))
        if declared.choices:
            kinds = {_TYPE_OF.get(type(choice)) for choice in declared.choices}
            return kinds.pop() if len(kinds) == 1 else None
        if declared.unit or declared.min is not None or declared.max is not None:
            return FieldType.NUMBER
    return _TYPE_OF.get(type(present))


def read_typed(
    text: str, declared: Parameter | PromptField | None = None, present: Any = None
) -> Any:
    """The value that a person meant, or None for empty text. Raises `Unreadable`.

    `present` is the value that it has now, or that its Work Master gives it. Double quotes make
    anything text, except in a prompt, whose text is taken as it stands. Limits are not checked.
    """
    kind, bare = type_of(declared, present), text.strip()
    if not bare:
        return None
    if bare[0] == '"' and not isinstance(declared, PromptField):
        unquoted = _json(bare, text)
        if unquoted is not text:
            return unquoted
    if kind is FieldType.STRING:
        return text
    if bare == "null":
        return None
    if kind is None:
        return _guess(text)
    if kind is FieldType.BOOLEAN:
        if bare.lower() not in _BOOLEANS:
            raise Unreadable(f"must be true or false, not {quote(text)}")
        return _BOOLEANS[bare.lower()]
    return _integer(bare) if kind is FieldType.INTEGER else _number(bare)


def _guess(text: str) -> Any:
    value = _json(text, text)
    if type(value) in (int, float) and str(value) != text.strip():
        return text
    return value


def _json(text: str, otherwise: str) -> Any:
    encoded = text.encode(errors="surrogatepass")
    try:
        value = otherwise if nests_too_deep(encoded) else msgspec.json.decode(encoded)
        msgspec.msgpack.encode(value)  # It fails on an integer beyond 64 bits, which no job stores.
    except (msgspec.DecodeError, UnicodeError, OverflowError):
        return otherwise
    return value


def _number(text: str) -> int | float:
    if _WHOLE.fullmatch(text) and int(text) in _INTEGERS:
        return int(text)
    if _THOUSAND.fullmatch(text):
        whole, decimal = text.replace(",", ""), text.replace(",", ".")
        raise Unreadable(
            f"is ambiguous: the comma in {quote(text)} may mark thousands or decimals; "
            f"write {whole} or {decimal}"
        )
    if _DECIMAL.fullmatch(text):
        if not math.isfinite(number := float(text.replace(",", "."))):
            raise Unreadable(f"is too large: {quote(text)}")
        return number
    advice = ": write it without separators between thousands" if _GROUPED.fullmatch(text) else ""
    raise Unreadable(f"must be a number, not {quote(text)}{advice}")


def _integer(text: str) -> int:
    number = _number(text)
    if number != int(number):
        raise Unreadable(f"must be a whole number, not {quote(text)}")
    if int(number) not in _INTEGERS:
        raise Unreadable(f"is too large: {quote(text)}")
    return int(number)
