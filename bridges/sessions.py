"""Saying when the broker keeps a bridge's session only briefly, and when it has lost it.

The session holds the messages that come while the bridge is away. Without it they are gone, and
their senders are told nothing.
"""

from collections.abc import Iterable
from contextlib import suppress

from redis import ResponseError

from bridges.mqtt.link import Link
from bridges.mqtt.sessions import brevity, loss
from engine.apply import Engine
from engine.log_limits import rate_limited_logger
from engine.unit import Unit
from store import keys
from store.stations import notices

log = rate_limited_logger(__name__)

_NOT_YET_READ = "unread"


def watch_session(engine: Engine, link: Link, client_id: str, stations: Iterable[str]) -> None:
    """Call this with each new link that has asked for a session. A loss leaves a notice."""
    if brief := brevity(link):
        log.warning("%s", brief)
    # The key outlives the process, so a bridge that starts again knows that it had a session.
    key, told = keys.caught_up(client_id), loss(link)
    if not engine.db.redis.exists(key):
        with suppress(ResponseError):  # A full Redis can still be read.
            engine.db.redis.set(key, _NOT_YET_READ, nx=True)
    elif not link.resumed:
        log.warning("%s", told)
        names = list(stations)

        def notify(unit: Unit) -> None:
            for station in names:
                notices.add(unit, station, notices.Kind.WARNING, f"{client_id}: {told}")

        with suppress(ResponseError):
            engine.transact(notify)
