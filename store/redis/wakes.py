"""Hearing at once which stations have new work.

A wake is only a hint: the work itself is stored.
"""

from redis import Redis

from store.redis.connection import own_connection
from store.redis.server import TIMEOUT_SECONDS


class Wakes:
    """A subscription to one wake channel, which can be given to `select`.

    It never reconnects by itself, because its owner would not know that it had missed wakes.
    """

    def __init__(self, redis: Redis, channel: str) -> None:
        self._connection = own_connection(redis)
        self._connection.send_command("SUBSCRIBE", channel)
        self._connection.can_read(TIMEOUT_SECONDS)
        self._connection.read_response()

    def fileno(self) -> int:
        return int(self._connection._sock.fileno())

    def take(self) -> set[str]:
        """The stations named since the last call."""
        stations = set()
        while self._connection.can_read(0):
            _, _, station = self._connection.read_response()
            stations.add(station.decode())
        return stations

    def close(self) -> None:
        self._connection.disconnect()
