"""The ways in which a command fails. Each is answered as an equipment error."""

from enum import StrEnum


class Kind(StrEnum):
    """The `mdcserrorkind` of the answer."""

    UNKNOWN_COMMAND = "unknown_command"
    BAD_VALUE = "bad_value"
    UNREACHABLE = "unreachable"
    """Nothing was sent to the device."""
    REFUSED = "refused"
    IN_DOUBT = "in_doubt"
    """Something was sent to the device, and nobody knows whether it arrived."""
    TIMED_OUT = "timed_out"
    PHASE = "phase"
    CANCELLED = "cancelled"
    HELD = "held"
    GATEWAY = "gateway"


class Failure(Exception):
    """Its message crosses MQTT, so it never has a device's address or login in it."""

    def __init__(self, kind: Kind, message: str) -> None:
        super().__init__(message)
        self.kind = kind
