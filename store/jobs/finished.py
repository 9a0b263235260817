"""Reading the lists of finished runs that `history` keeps."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from graph.job.run import Run
from store import keys
from store.redis.database import Database

_SORT_KEY = re.compile(r"([0-9]{14})-([0-9]{12})-(\w+)", re.ASCII)


class Position(NamedTuple):
    """A run's place in the history. As text, it is `history.sort_key`, which sorts alike."""

    at: int
    serial: int = 0
    run_id: str = ""

    @classmethod
    def of(cls, run: Run) -> "Position":
        return cls(run.ended or 0, run.serial, run.id)

    @classmethod
    def read(cls, text: str) -> "Position":
        """Raises `ValueError` for text that is no position."""
        if not (found := _SORT_KEY.fullmatch(text)):
            raise ValueError(text)
        return cls(int(found[1]), int(found[2]), found[3])

    def __str__(self) -> str:
        return f"{self.at:014d}-{self.serial:012d}-{self.run_id}"


END = Position(10**14 - 1)
"""Every run comes before this."""


def positions(
    db: Database, stations: Iterable[str], since: int, before: Position
) -> list[Position]:
    """The runs that ended in this time and whose records last, newest first."""
    expired = db.clock.now().wall - db.record_ttl_ms
    both = db.redis.pipeline()
    for station in stations:
        both.zrangebylex(keys.finished(station), f"[{Position(since)}", f"({before}")
        both.zrangebyscore(keys.cleared(station), max(expired + 1, since), "+inf")
    low, high = str(Position(since)).encode(), str(before).encode()
    found = {each for part in both.execute() for each in part if low <= each < high}
    return [Position.read(each.decode()) for each in sorted(found, reverse=True)]
