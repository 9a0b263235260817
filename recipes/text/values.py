"""What the values in a JSON or YAML file may be."""

import math
import re
from dataclasses import dataclass
from typing import Any

from graph.limits import JSON_DEPTH

_WORDS = {"": None, "~": None} | {
    spell(word): value
    for word, value in {"null": None, "true": True, "false": False}.items()
    for spell in (str.lower, str.title, str.upper)
}
_INTEGER = re.compile(r"[-+]?(0|[1-9][0-9]*)|0x[0-9a-fA-F]+|0o[0-7]+")
_FRACTION = re.compile(r"[-+]?(\.[0-9]+|(0|[1-9][0-9]*)(\.[0-9]*)?)([eE][-+]?[0-9]+)?")
_NOT_FINITE = re.compile(r"[-+]?\.(inf|nan)", re.IGNORECASE)
TOO_DEEP = f"the data is nested more than {JSON_DEPTH} deep"


class TextError(Exception):
    def __init__(self, cause: str, line: int | None = None) -> None:
        self.cause = cause
        self.line = line


@dataclass(frozen=True, slots=True)
class SplitNumber:
    """A number such as `1,8` inside YAML's braces, where its comma ends the value."""

    line: int
    path: tuple[str | int, ...]
    """The keys that lead to the value."""
    before: str
    after: str

    @property
    def cause(self) -> str:
        before, after = self.before[-40:], self.after[:40]
        return (
            f"the comma in {before},{after} ends the value at {before}; write a decimal point "
            "and no separator between thousands, or put text in quotes"
        )


class Unquoted(str):
    """A YAML value without quotes, as it was written."""

    __slots__ = ()


def add_key(keys: set[str], key: str) -> None:
    if key in keys:
        raise TextError(f"the key {key[:60]!r} is there twice; remove one")
    keys.add(key)


def advice_on_pasting(text: str) -> str:
    """Advice to add to a syntax error, if the text seems to be pasted from a web page or a chat."""
    if text.lstrip().startswith("```"):
        return "; remove the lines of ```"
    if "\xa0" in text:
        return "; replace each no-break space (U+00A0) with a plain one"
    return ""


def whole_characters(text: str) -> str:
    try:
        return text.encode("utf-16", "surrogatepass").decode("utf-16")
    except UnicodeDecodeError:
        raise TextError("an escape gives half of a surrogate pair, which is no character") from None


def unquoted(word: str) -> Any:
    """The value of a word without quotes: null, a boolean, a number, or else the text itself."""
    if word in _WORDS:
        return _WORDS[word]
    if _INTEGER.fullmatch(word):
        if len(word) > 30 or not -(2**63) <= int(word, 0) < 2**64:
            raise TextError(f"the number {word[:40]} does not fit in 64 bits; put it in quotes")
        return int(word, 0)
    if _FRACTION.fullmatch(word) and math.isfinite(float(word)):
        return float(word)
    if _FRACTION.fullmatch(word) or _NOT_FINITE.fullmatch(word):
        raise TextError(f"{word[:40]} is not a finite number; if it is text, put it in quotes")
    return word
