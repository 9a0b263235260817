"""What went into a batch, or came out of it."""

from enum import StrEnum

from msgspec import Struct


class Use(StrEnum):
    CONSUMED = "consumed"
    PRODUCED = "produced"


class Material(Struct, frozen=True, omit_defaults=True):
    """What one `material` action recorded. Empty text, or None, is what it left out."""

    material: str = ""
    lot: str = ""
    target: float | None = None
    actual: float | None = None
    unit: str = ""
    use: Use = Use.CONSUMED
