"""What the judge is given: the kinds of equipment, and what was seen. Times are in seconds."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple


@dataclass(frozen=True)
class Kind:
    """Equipment that obeys the same command types. `identity` tells its devices apart."""

    starts: tuple[str, ...]
    stop: str
    identity: tuple[str, ...] = ()
    pause: str = ""
    """The command on which it stands still by itself. It is not off until it gets its stop."""
    resume: str = ""
    off_in_a_pause: bool = False
    may_be_left_on: bool = False
    """Whether the recipe says too little for it to be switched off."""
    announcement: str = ""
    """For a dose, the command that the recipe sends before it."""
    receipt: str = ""
    """For a dose, the command by which the recipe says that it was given, and its `seconds`."""
    timeout: float = 0
    """For a dose, how soon a start must be answered for the job to rely on it."""


class Device(NamedTuple):
    kind: Kind
    identity: tuple

    def __str__(self):
        values = zip(self.kind.identity, self.identity, strict=True)
        return " ".join([self.kind.starts[0], *(f"{name}={value}" for name, value in values)])


@dataclass(frozen=True)
class Sent:
    at: float
    id: str
    type: str
    data: dict = field(default_factory=dict)


@dataclass(frozen=True)
class Answered:
    at: float
    id: str
    refused: bool = False


class Mark(StrEnum):
    PAUSED = "the pause began"
    """It comes after the commands that the pause itself causes."""
    RESUMED = "resume was granted"
    """It comes before the commands that it causes."""
    SWITCHED_OFF = "the equipment switched itself off"
    OVERRULED = "an operator skipped or advanced"
    HALTED = "the station halted"
    AT_REST = "the job is at rest"


@dataclass(frozen=True)
class Marked:
    at: float
    mark: Mark
    seconds_ago: float = 0
    """How long the equipment had been off when it said so."""


class Violation(NamedTuple):
    rule: str
    device: Device | None
    text: str


class Does(StrEnum):
    START = "start"
    STOP = "stop"
    PAUSE = "pause"


def addressee(kinds, entry):
    """Return the device that an entry commands and what it tells it, or None twice."""
    for kind in kinds if isinstance(entry, Sent) else ():
        starts = dict.fromkeys((*kind.starts, kind.resume), Does.START)
        if does := {**starts, kind.pause: Does.PAUSE, kind.stop: Does.STOP}.get(entry.type):
            return Device(kind, tuple(entry.data.get(name) for name in kind.identity)), does
    return None, None


def is_mark(entry, mark):
    return isinstance(entry, Marked) and entry.mark is mark


def readable(history):
    """Return a line for each entry. A command is numbered, and its reply has that number."""
    names, lines = {}, []
    for entry in history:
        if isinstance(entry, Sent):
            names[entry.id] = f"#{len(names) + 1} {entry.type}"
            text = f"-> {names[entry.id]} {entry.data or ''}"
        elif isinstance(entry, Answered):
            text = f"     <- {names.get(entry.id, entry.id)} {'REFUSED' if entry.refused else 'ok'}"
        else:
            ago = f" {entry.seconds_ago} s ago" if entry.seconds_ago else ""
            text = f"== {entry.mark}{ago}"
        lines.append(f"{entry.at:9.3f} {text}")
    return "\n".join(lines)
