"""An MQTT 5 message, sent or received."""

from dataclasses import dataclass, field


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
