"""What a job keeps of a message, so that what follows from it can be related to it.

These classes are stored: a field may be added with a default, but never renamed.
"""

from msgspec import Struct


class Cause(Struct, frozen=True, omit_defaults=True):
    """The message that something follows from."""

    id: str
    correlationid: str = ""


class Asker(Struct, frozen=True, omit_defaults=True):
    """The sender of an event who waits for an answer."""

    cause: Cause
    topic: str
    correlation_data: bytes = b""
    fault: str = ""
    """Why no answer may be sent on that topic, if none may."""

    @property
    def size(self) -> int:
        texts = self.cause.id, self.cause.correlationid, self.topic, self.correlation_data
        return sum(map(len, texts))
