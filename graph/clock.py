"""Time as the core is told it: whole milliseconds, so that a deadline is met exactly."""

from datetime import UTC, datetime, timedelta
from typing import NamedTuple

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MILLISECOND = timedelta(milliseconds=1)


class Now(NamedTuple):
    steady: int
    """Never jumps. Every duration is measured on it."""
    wall: int
    """Since 1970, and may be set. For StartTime, and for what people read."""


def milliseconds(seconds: float) -> int:
    """Rounded, except that a duration never rounds to nothing."""
    return max(1, round(seconds * 1000)) if seconds else 0


def wall_time(moment: datetime) -> int:
    return (moment - _EPOCH) // _MILLISECOND


def timestamp(wall: int) -> str:
    """The RFC 3339 form of a wall time, in UTC."""
    moment = _EPOCH + wall * _MILLISECOND
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")
