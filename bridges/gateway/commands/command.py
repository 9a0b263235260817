"""A command, and how far it has come. These are stored forms."""

from typing import Any

from msgspec import Struct, field

from bridges.gateway.clock import now
from bridges.gateway.failures import Failure
from bridges.gateway.uplink import Outgoing
from bridges.mqtt.envelope import Envelope
from bridges.mqtt.message import Message

_PASSED_BACK = ("joborderid", "traceparent", "tracestate", "correlationid")
_STOPPING = ("stop", "pause")


class Unsure(Struct, frozen=True):
    """A write that may or may not have reached its device."""

    step: int
    tag: str
    shown: Any
    """What the tag shows if it has."""


class Command(Struct, omit_defaults=True):
    id: str
    type: str
    data: Any = None
    attributes: dict[str, str] = field(default_factory=dict)
    correlation: bytes = b""
    expires_at: float | None = None
    own: bool = False
    """Whether the watchdog made it, so that nobody waits for its reply."""
    definition: str = ""
    """A hash of what the file said of its type. Step numbers mean nothing once that has changed."""
    done: list[int] = field(default_factory=list)
    unsure: Unsure | None = None
    touched: bool = False
    """Whether anything has been sent to a device for it."""
    overtaken: bool = False
    """Whether a later command writes one of its tags."""
    values: dict[str, Any] = field(default_factory=dict)
    """The data of its reply, so far."""
    reply: Outgoing | None = None

    @property
    def purpose(self) -> str:
        return self.attributes.get("sfcpurpose", "start")

    @property
    def start(self) -> str:
        """The id of the start that it belongs to."""
        return self.attributes.get("sfcstart") or self.id

    @property
    def is_sent_to_stop(self) -> bool:
        return self.purpose in _STOPPING

    @property
    def action(self) -> list[str] | None:
        """Its job, step and action, which a retry has in common with it."""
        names = [self.attributes.get(name, "") for name in ("joborderid", "sfcstep", "sfcaction")]
        return names if all(names) else None

    def reply_with(self, failure: Failure | None) -> Outgoing:
        attributes = {name: text for name, text in self.attributes.items() if name in _PASSED_BACK}
        attributes["causationid"] = self.id
        if failure:
            attributes |= {"mdcserrorkind": failure.kind, "mdcserrormessage": str(failure)}
        data = {} if failure else self.values
        return Outgoing(f"{self.type}.reply", data, attributes, self.correlation)


def command_of(event: Envelope, message: Message) -> Command:
    expiry = message.expiry_seconds
    return Command(
        event.id,
        event.type,
        event.data,
        dict(event.attributes),
        message.correlation_data,
        None if expiry is None else now() + max(1, expiry),
    )
