"""How a function says that it is a plug-in. The mark is on the function: there is no registry."""

from collections.abc import Callable
from enum import StrEnum
from inspect import getattr_static
from typing import Any, TypeVar

F = TypeVar("F", bound=Callable[..., Any])

_MARKS = "__stepchord_marks__"


class Kind(StrEnum):
    HANDLER = "handler"
    READER = "reader"
    INBOUND = "inbound adapter"
    OUTBOUND = "outbound adapter"


def marking(kind: Kind, name: str) -> Callable[[F], F]:
    if not isinstance(name, str) or not name:
        raise TypeError(f'the decorator of each {kind} takes a name in brackets: @...("name")')

    def mark(function: F) -> F:
        setattr(function, _MARKS, (*marks_of(function), (kind, name)))
        return function

    return mark


def marks_of(thing: object) -> tuple[tuple[Kind, str], ...]:
    """Runs no code of `thing`, which may be anything that a module holds, such as a lazy proxy."""
    marks: tuple[tuple[Kind, str], ...] = getattr_static(thing, _MARKS, ())
    return marks
