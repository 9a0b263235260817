"""What a station's adapters take and give."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from bridges.mqtt.message import Message


@dataclass(frozen=True, slots=True)
class Event:
    """What a device's own payload means: an event, a signal, or with `reply_to` a reply."""

    type: str = ""
    data: Any = None
    job_id: str = ""
    reply_to: str = ""
    """The id of the command that it answers."""
    error: str = ""
    id: str = ""
    """An id that is the same if the device sends this event again.

    Without one, every message counts.
    """


@dataclass(frozen=True, slots=True)
class Command:
    """An adapter may change `type`, `data` and `content_type`. The rest is there to be read."""

    id: str
    type: str
    data: Any
    """Plain JSON, or bytes that are sent as they are."""
    job_id: str
    step: str
    action: str
    content_type: str = ""
    """The content type of `data`, if that is bytes."""


Inbound = Callable[[Message], Message | Event | None]
Outbound = Callable[[Command], Command]
