"""How a function is declared to be a plug-in.

The declaration is an attribute of the function. There is no registry, so importing a module
registers nothing by itself.
"""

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
    """A decorator that declares a function as the plug-in of this kind and name."""
    if not isinstance(name, str) or not name:
        raise TypeError(f'the decorator of each {kind} takes a name in brackets: @...("name")')

    def declare(function: F) -> F:
        setattr(function, _DECLARATIONS, (*declarations_of(function), (kind, name)))
        return function

    return declare


def declarations_of(thing: object) -> tuple[tuple[Kind, str], ...]:
    """The kinds and names under which something was declared as a plug-in.

    It runs no code of `thing`, which may be anything in a module, such as a lazy proxy.
    """
    declarations: tuple[tuple[Kind, str], ...] = getattr_static(thing, _DECLARATIONS, ())
    return declarations
