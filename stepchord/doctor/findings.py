"""What a check has found."""

from dataclasses import dataclass
from enum import StrEnum


class Level(StrEnum):
    OK = "ok"
    WARNING = "warning"
    """Something should be changed, but jobs run, and nothing is at risk yet."""
    PROBLEM = "problem"


@dataclass(frozen=True, slots=True)
class Finding:
    check: str
    level: Level
    text: str
    """What was found. For a warning or a problem, it ends with what to change."""
    station: str = ""


def ok(check: str, text: str, station: str = "") -> Finding:
    return Finding(check, Level.OK, text, station)


def warning(check: str, text: str, station: str = "") -> Finding:
    return Finding(check, Level.WARNING, text, station)


def problem(check: str, text: str, station: str = "") -> Finding:
    return Finding(check, Level.PROBLEM, text, station)
