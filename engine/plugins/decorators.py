"""How a function says that it is a plug-in. The mark is on the function: there is no registry."""

from collections.abc import Callable
from enum import StrEnum
from inspect import getattr_static
from typing import Any, TypeVar

F = TypeVar("F", bound=Callable[..., Any])

_DECLARATIONS = "__stepchord_declarations__"


class Kind(StrEnum):
    HANDLER = "handler"
    READER = "reader"
    INBOUND = "inbound adapter"
    OUTBOUND = "outbound adapter"


def decorator_for(kind: Kind, name: str) -> Callable[[F], F]:
    if not isinstance(name, str) or not name:
        raise TypeError(f'the decorator of each {kind} takes a name in brackets: @...("name")')

    def declare(function: F) -> F:
        setattr(function, _DECLARATIONS, (*declarations_of(function), (kind, name)))
        return function

    return declare


def declarations_of(thing: object) -> tuple[tuple[Kind, str], ...]:
    """Runs no code of `thing`, which may be anything that a module holds, such as a lazy proxy."""
    declarations: tuple[tuple[Kind, str], ...] = getattr_static(thing, _DECLARATIONS, ())
    return declarations
