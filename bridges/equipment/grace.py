"""Giving the equipment time to reconnect after an outage of the broker.

We may be back before the equipment is, and its actions must not time out for that. A bridge that
has just connected cannot know whether there was an outage, so it always begins with a grace period.
When that ends, the stop commands from before the connection that are still unanswered are sent
again.
"""

import time
from functools import partial

from engine.apply import Engine
from store.jobs import outbox
from store.stations.record import station_names

GRACE_SECONDS = 5.0
"""How long the equipment has to reconnect and send what it could not."""


class GracePeriod:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._stations = set(station_names(engine.db.redis))
        self._ends = time.monotonic() + GRACE_SECONDS
        self._connected = engine.db.clock.now().steady

    def covers(self, station: str) -> bool:
        return station in self._stations

    def end_if_due(self) -> set[str]:
        """End the grace period if its time is up, and return the stations that it covered."""
        if not self._stations or time.monotonic() < self._ends:
            return set()
        for station in self._stations:
            again = partial(outbox.repeat_stops, station=station, older_than=self._connected)
            self._engine.transact(again)
        ended, self._stations = self._stations, set()
        return ended
