"""What each station's gateway last said of its devices."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated

from msgspec import Meta

from store import keys
from store.redis.format import Damaged, dump, load
from store.redis.transaction import Transaction

_KEPT_SECONDS = 24 * 3600
"""A gateway that has been silent for so long may have been taken away, and is forgotten."""

_Text = Annotated[str, Meta(max_length=1_000)]


@dataclass(frozen=True, slots=True)
class DeviceLink:
    name: _Text
    protocol: _Text = ""
    fault: _Text = ""
    """Why it cannot be reached. It is empty while the link is good."""


@dataclass(frozen=True, slots=True)
class Report:
    devices: Annotated[tuple[DeviceLink, ...], Meta(max_length=1_000)]
    unconfirmed: Annotated[tuple[_Text, ...], Meta(max_length=1_000)] = ()
    """The types of the stop commands that the gateway is still trying."""
    ended: bool = False


@dataclass(frozen=True, slots=True)
class LastReport:
    report: Report
    at: int
    """The steady time at which it came."""


def keep(tx: Transaction, station: str, report: Report) -> None:
    stored = dump(LastReport(report, tx.now.steady))
    tx.write("SET", keys.devices(station), stored, "EX", _KEPT_SECONDS)


def last_report(stored: bytes | None) -> LastReport | None:
    with suppress(Damaged):
        if stored:
            return load(stored, LastReport)
    return None
