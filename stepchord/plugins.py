"""What a plug-in is written with. Each decorator declares a function, and does not wrap it."""

from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

from stepchord.own_modules import borrowed_names

with borrowed_names():
    from bridges.equipment.adapters import Command, Event, Inbound, Outbound
    from bridges.mqtt.message import Message
    from engine.plugins.decorators import Kind, decorator_for
    from engine.plugins.handler import Call, Handler

if TYPE_CHECKING:
    from recipes.formats import Reader

__all__ = ["Call", "Command", "Event", "Message", "handler", "inbound", "outbound", "reader"]

_H = TypeVar("_H", bound=Handler)
_R = TypeVar("_R", bound="Reader")
_I = TypeVar("_I", bound=Inbound)
_O = TypeVar("_O", bound=Outbound)


def handler(name: str) -> Callable[[_H], _H]:
    """Declare the handler of this name for `call` actions.

    It takes a `Call`, and returns a dict or None.
    """
    return decorator_for(Kind.HANDLER, name)


def reader(dataschema: str) -> Callable[[_R], _R]:
    """Declare the reader of this `dataschema`.

    It turns a Work Master's `data` into a recipe of ours.
    """
    return decorator_for(Kind.READER, dataschema)


def inbound(station: str) -> Callable[[_I], _I]:
    """Declare the adapter for what this station's equipment sends.

    It takes a `Message`, and returns a `Message`, an `Event`, or None to drop it.
    """
    return decorator_for(Kind.INBOUND, station)


def outbound(station: str) -> Callable[[_O], _O]:
    """Declare the adapter for this station's commands. It takes a `Command`, and returns one."""
    return decorator_for(Kind.OUTBOUND, station)
