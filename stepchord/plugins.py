"""What a plug-in is written with. Each decorator marks a function, and leaves it as it is."""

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
    """For `call` actions that name this handler. Takes a `Call`; gives a dict, or None."""
    return decorator_for(Kind.HANDLER, name)


def reader(dataschema: str) -> Callable[[_R], _R]:
    """For Work Masters of this `dataschema`. Takes their `data`; gives a recipe in our format."""
    return decorator_for(Kind.READER, dataschema)


def inbound(station: str) -> Callable[[_I], _I]:
    """For what this station's equipment sends. Takes a `Message`; gives one, an `Event` or None."""
    return decorator_for(Kind.INBOUND, station)


def outbound(station: str) -> Callable[[_O], _O]:
    """For the commands to this station's equipment. Takes a `Command`; gives one."""
    return decorator_for(Kind.OUTBOUND, station)
