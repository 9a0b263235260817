"""Keeping a stream of readings from starving the other writers of a station.

Readings may rewrite a station and its runs every few milliseconds. A slower writer, such as an
Abort of a large job, would then lose every race. So it asks for a turn, and the readings wait.
"""

from collections.abc import Iterable

from store import keys
from store.redis.database import Database
from store.redis.roundtrips import Command
from store.redis.transaction import Transaction

_SHORTEST_MS = 10
_LONGEST_MS = 1_000


def ask(db: Database, stations: Iterable[str], work_seconds: float) -> None:
    """Ask for enough time to do once more a piece of work that took this long."""
    length = min(_SHORTEST_MS + round(work_seconds * 2_000), _LONGEST_MS)
    if requests := [("SET", keys.turn(each), 1, "PX", length) for each in stations]:
        db.round_trips.ask(requests)


def read(station: str) -> Command:
    """What `seconds_left` reads."""
    return "PTTL", keys.turn(station)


def seconds_left(tx: Transaction, station: str) -> float:
    """How much is left of a turn that was asked for at this station."""
    left: int = tx.read(*read(station))
    return min(max(left, 0), _LONGEST_MS) / 1000
