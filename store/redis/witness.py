"""Being sure that Redis keeps what we tell the world, and noticing when it has not.

Each commit leaves its `Mark` in Redis, and each read brings back the latest. Redis loses only the
end of its history, so all that a process has read is still there if that one mark is. A process
notes the mark whenever it publishes or acknowledges something for a station, and looks for it after
a connection has broken.

With replicas required, nothing is published or acknowledged until they have it. WAIT counts only
the writes of its own connection, so a `_Fence` makes a write of its own first.
"""

import logging
import os
import threading
import time
from collections.abc import Iterable
from typing import Any

from redis import Redis, RedisError

from store import keys
from store.redis.connection import own_connection, server_of
from store.redis.roundtrips import Mark, RoundTrips

log = logging.getLogger(__name__)

_SETTLE_SECONDS = 1.5
"""After a loss, every process gets this long to find that Redis has gone back, and to say so."""
_PATIENCE_SECONDS = 0.005
"""How long after asking the replicas `confirm` may block. A bridge has stop commands to send."""
_WAIT_MS = 1_000
_LAGGING_SECONDS = 2.5


class LinkBroken(RedisError):
    """What has been read may be from a Redis that is gone, so the work must start afresh."""

    def __init__(self) -> None:
        super().__init__("a connection to it was broken")


class _Fence(threading.local):
    """One write and its WAIT at a time, on a connection that nobody has to wait on."""

    def __init__(self, redis: Redis, replicas: int) -> None:
        self._redis, self._replicas = redis, replicas
        self._pid = self._losses = 0
        self._asked: tuple[float, Mark | None] | None = None
        self.waiting_since: float | None = None
        """When the replicas were first asked for what they have not yet confirmed."""
        self.passed_at = -1.0
        """The replicas have all that Redis had at this monotonic time."""
        self.passed_mark: Mark | None = None

    def advance(self, seen: Mark | None) -> bool:
        """Ask the replicas unless that is under way, and return whether they have answered."""
        losses = server_of(self._redis).losses
        if self._pid != os.getpid():
            self._pid, self._connection = os.getpid(), own_connection(self._redis)
        elif self._losses != losses:
            self._hang_up()
        self._losses = losses
        try:
            return self._exchange(self._connection, seen)
        except BaseException:
            self._hang_up()
            raise

    def _hang_up(self) -> None:
        self._asked = self.waiting_since = None
        self._connection.disconnect()

    def _exchange(self, connection: Any, seen: Mark | None) -> bool:
        if not self._asked:
            self._asked, self._answers = (time.monotonic(), seen), list[Any]()
            self.waiting_since = self.waiting_since or time.monotonic()
            commands = [
                ("HGET", keys.COMMITS, seen.writer if seen else "-"),
                ("SET", keys.FENCE, 1),
                ("WAIT", self._replicas, _WAIT_MS),
            ]
            connection.send_packed_command(connection.pack_commands(commands), check_health=False)
        patient_until = (self.waiting_since or 0) + _PATIENCE_SECONDS
        while len(self._answers) < 3:
            if not connection.can_read(max(0, patient_until - time.monotonic())):
                return False
            self._answers.append(connection.read_response())
        (at, mark), (number, _, replicas), self._asked = self._asked, self._answers, None
        if mark and int(number or 0) < mark.number:  # This connection has found a newer primary.
            server_of(self._redis).drop_all()
            raise LinkBroken
        if replicas >= self._replicas:
            self.passed_at, self.passed_mark, self.waiting_since = at, mark, None
        return bool(replicas >= self._replicas)


class Witness:
    def __init__(self, redis: Redis, round_trips: RoundTrips, replicas: int) -> None:
        self.replicas = replicas
        self._redis, self._round_trips, self._server = redis, round_trips, server_of(redis)
        self._fence = _Fence(redis, replicas)
        self._marks: dict[str, Mark] = {}
        self._losses = self._server.losses
        self._settled_at = self._quiet_until = 0.0

    @property
    def losses(self) -> int:
        """How often a connection had broken when Redis was last trusted."""
        return self._losses

    @property
    def is_unbroken(self) -> bool:
        """Whether no connection has broken since `lost` was last asked."""
        return self._losses == self._server.losses

    @property
    def is_settled(self) -> bool:
        """Whether a command may be sent. Just after a loss, another process may yet object."""
        return self.is_unbroken and time.monotonic() >= self._settled_at

    @property
    def retry_seconds(self) -> float:
        """How soon to ask again after a no: the longer the replicas have taken, the later."""
        since = self._fence.waiting_since
        return min(0.05, (time.monotonic() - since) / 10) if since else 0.05

    def confirm(self, stations: Iterable[str], since: float) -> bool:
        """Whether what this thread read or wrote before the monotonic time `since` may be told.

        If so, it counts as told for these stations. If not, ask again soon.
        """
        mark = self._round_trips.seen
        if self.replicas:
            fence = self._fence
            while fence.passed_at < since:
                if not fence.advance(mark):
                    self._report_lag()
                    return False
            mark = fence.passed_mark
        self.note(stations, mark)
        return True

    def wait(self, stations: Iterable[str], seconds: float) -> bool:
        """Like `confirm`, for all up to now, in a thread that may block for these seconds."""
        now = time.monotonic()
        while not self.confirm(stations, now):
            if time.monotonic() > now + seconds:
                return False
            time.sleep(self.retry_seconds)
        return True

    def replicas_keep_up(self) -> bool:
        """Whether commands could be sent. Ask this every second."""
        now = time.monotonic()
        return self.confirm((), now) or now - self._fence.passed_at < _LAGGING_SECONDS

    def require_no_loss(self, since: int) -> None:
        """Raise `LinkBroken` unless Redis has been trusted ever since `losses` was this."""
        if not since == self._losses == self._server.losses:
            raise LinkBroken

    def note(self, stations: Iterable[str], mark: Mark | None) -> None:
        if mark and self.is_unbroken:  # Or it would take the place of one that may be lost.
            self._marks |= dict.fromkeys(stations, mark)

    def lost(self) -> tuple[list[str], int]:
        """The stations for which Redis lacks what we have told, and what `trust` needs."""
        self._round_trips.ask([("PING",)])  # If its connection is broken too, that is counted now.
        losses, marks = self._server.losses, self._marks.copy()
        (oldest, *numbers) = self._round_trips.ask(
            [
                ("ZRANGE", keys.WRITERS, 0, 0, "WITHSCORES"),
                *(("HGET", keys.COMMITS, mark.writer) for mark in marks.values()),
            ]
        )
        # Redis has dropped the connections before the oldest, which it did after their commits.
        first = int(oldest[1]) if oldest else 0
        return [
            station
            for (station, mark), number in zip(marks.items(), numbers, strict=True)
            if mark.serial >= first and int(number or 0) < mark.number
        ], losses

    def trust(self, losses: int, halted: list[str]) -> None:
        """Go on from Redis as it is. The commit that halted these stations must not be lost."""
        if losses != self._losses:
            self._losses, self._settled_at = losses, time.monotonic() + _SETTLE_SECONDS
        if halted and (mark := self._round_trips.seen):
            self._marks |= dict.fromkeys(halted, mark)

    def _report_lag(self) -> None:
        now = time.monotonic()
        if now - (self._fence.waiting_since or now) > _LAGGING_SECONDS and now > self._quiet_until:
            self._quiet_until = now + 60
            text = "fewer than %d replicas confirm our writes, so only stop commands are sent"
            log.warning(text, self.replicas)
