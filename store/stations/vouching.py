"""Until when a station's equipment cannot have missed our heartbeat.

The equipment bridge moves that time forward each second. Once it has passed, the equipment may have
switched itself off, and its hold may be waiting in the broker. The station's jobs are then *in
doubt*, until the bridge has read all that the broker kept.
"""

from collections.abc import Mapping

from store import keys
from store.redis.roundtrips import Word
from store.redis.transaction import Transaction

_UNHEARD_OF_MS = 1_000


def vouch(tx: Transaction, until: Mapping[str, int]) -> None:
    """Vouch for each of these stations until its steady time."""
    scored: list[Word] = [word for station in until for word in (until[station], station)]
    tx.write("ZADD", keys.VOUCHED, "GT", *scored)


def doubted_since(tx: Transaction, station: str) -> int | None:
    """The steady time since which a station has been in doubt, or None if it is not.

    A station that no bridge has ever served cannot miss us. What was vouched for stays true, so a
    process asks Redis only when that has run out.
    """
    if tx.now.steady <= tx.db.vouched.get(station, 0):
        return None
    stored = tx.read("ZSCORE", keys.VOUCHED, station)
    until = int(float(stored)) if stored else tx.now.steady + _UNHEARD_OF_MS
    tx.db.vouched[station] = until
    return until if until < tx.now.steady else None


def is_any_vouched_for(tx: Transaction) -> bool:
    return bool(tx.read("ZCOUNT", keys.VOUCHED, tx.now.steady, "+inf"))
