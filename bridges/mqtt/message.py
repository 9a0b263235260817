"""An MQTT 5 message, sent or received, and what becomes of one that is sent."""

import time
from dataclasses import dataclass, field
from typing import Self


@dataclass(frozen=True, slots=True)
class Message:
    """An MQTT message. An empty property counts as absent.

    On a received message, `retain` is true if the broker replayed it from its retained messages.
    """

    topic: str
    payload: bytes
    content_type: str = ""
    user_properties: tuple[tuple[str, str], ...] = ()
    response_topic: str = ""
    correlation_data: bytes = b""
    retain: bool = False
    expiry_seconds: int | None = None
    qos: int = 1
    """The quality of service with which it is sent. At 0, the broker gives no receipt."""
    redelivered: bool = field(default=False, compare=False)
    """Whether the broker says that it may have delivered this message before."""


@dataclass(slots=True)
class Receipt:
    """What became of a publish. Once `done`, it was accepted unless there is a `refusal`."""

    done: bool = False
    refusal: str = ""

    def refuse(self, cause: str) -> Self:
        self.done, self.refusal = True, cause
        return self


@dataclass(slots=True, eq=False)
class Parcel:
    """A message that is packed for sending."""

    message: Message
    properties: bytes
    size: int
    receipt: Receipt
    since: float = field(default_factory=time.monotonic)
    """When it was handed to the link, or, once it has been sent, when that was."""

    @property
    def topic(self) -> str:
        return self.message.topic

    @property
    def folder(self) -> str:
        """Its topic without the last level."""
        return self.message.topic.rpartition("/")[0]
