"""Logging that something could not be published, and deciding when to try it again."""

import logging
import math
import time

from redis import RedisError

from bridges.mqtt.link import LinkLost

log = logging.getLogger(__name__)

OUTAGES = (RedisError, LinkLost)
"""These errors are no fault of a job or a station. The whole bridge starts afresh after one."""

_FIRST_SECONDS = 0.5
_LONGEST_SECONDS = 30.0


class Backoff:
    """A pause before the next try, which doubles with each failure in a row."""

    def __init__(self, station: str) -> None:
        self._station = station
        self._pause = _FIRST_SECONDS
        self._said = ""
        self.troubles: dict[str, str] = {}
        """What has failed since the last pause ended, each with its cause."""
        self.retry_at = math.inf
        """The monotonic time of the next try. It is infinite while nothing waits to be tried."""

    @property
    def waiting(self) -> bool:
        return self.retry_at < math.inf

    def report(self, what: str, cause: str) -> None:
        self.troubles[what] = cause
        if self.waiting:
            return
        if (news := f"cannot publish {what}: {cause}") != self._said:
            log.error("station %r: %s; it will be tried again", self._station, news)
        self._said = news
        self.retry_at = time.monotonic() + self._pause
        self._pause = min(self._pause * 2, _LONGEST_SECONDS)

    def take_retry(self) -> bool:
        """Whether the pause is over. It returns True only once for each pause."""
        if due := time.monotonic() >= self.retry_at:
            self.retry_at, self.troubles = math.inf, {}
        return due

    def reset(self) -> None:
        """Make the next pause a short one, unless the work that was just done has failed too."""
        if not self.waiting:
            self._pause, self._said = _FIRST_SECONDS, ""
