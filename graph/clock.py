"""Time as the core is given it: in whole milliseconds, so that a deadline is met exactly."""

from datetime import UTC, datetime, timedelta
from typing import NamedTuple

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MILLISECOND = timedelta(milliseconds=1)


class Now(NamedTuple):
    steady: int
    """A time that never jumps. Every duration is measured on it."""
    wall: int
    """The date, since 1970. It can be set, so it serves only for StartTime and for people."""


def milliseconds(seconds: float) -> int:
    """Convert seconds to whole milliseconds. A duration above zero is at least one."""
    return max(1, round(seconds * 1000)) if seconds else 0


def wall_time(moment: datetime) -> int:
    return (moment - _EPOCH) // _MILLISECOND


def timestamp(wall: int) -> str:
    """The RFC 3339 form of a wall time, in UTC."""
    moment = _EPOCH + wall * _MILLISECOND
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")
