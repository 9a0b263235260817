"""The one clock of the plant: Redis's, so that the clocks of our hosts need not agree.

That clock may be set, and no action may expire early for it. So each process compares it with
its own monotonic clock at every reading. The first to see a jump adds it to a shared skew, and
steady time is Redis's time less that skew.
"""

import logging
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

from redis import Redis

from graph.clock import Now
from store import keys

log = logging.getLogger(__name__)

_JUMP_MS = 1_000
_DRIFT = 0.001
_CORRECT = """
if (redis.call('GET', KEYS[1]) or '0') == ARGV[1] then redis.call('SET', KEYS[1], ARGV[2]) end
return redis.call('GET', KEYS[1])
"""


class _Reading(NamedTuple):
    wall: int
    skew: int
    asked: float
    answered: float


class Clock:
    def __init__(self, redis: Redis) -> None:
        self._redis = redis
        self._last: _Reading | None = None

    def now(self) -> Now:
        return self.read_with(())[0]

    def read_with(self, commands: Sequence[Sequence[Any]]) -> tuple[Now, list[Any]]:
        """The time, and the answers to some commands, in one round trip."""
        last = self._last
        pipeline: Any = self._redis.pipeline(transaction=False)
        for command in (*commands, ("GET", keys.CLOCK_SKEW), ("TIME",)):
            pipeline.execute_command(*command)
        asked = time.monotonic() * 1000
        *answers, skew, (seconds, microseconds) = pipeline.execute()
        wall = seconds * 1000 + microseconds // 1000
        reading = _Reading(wall, int(skew or 0), asked, time.monotonic() * 1000)
        if last and last.skew == reading.skew and (jump := _jump(last, reading)):
            log.warning("Redis's clock jumped by %.1f s; deadlines keep their length", jump / 1000)
            skew = self._redis.eval(_CORRECT, 1, keys.CLOCK_SKEW, last.skew, last.skew + jump)
            reading = reading._replace(skew=int(skew))
        self._last = reading
        return Now(wall - reading.skew, wall), answers


def _jump(last: _Reading, new: _Reading) -> int:
    """By how much more, or less, Redis's clock has moved than can be explained."""
    least, most = new.asked - last.answered, new.answered - last.asked
    moved = new.wall - last.wall
    margin = _JUMP_MS + most * _DRIFT
    return 0 if least - margin <= moved <= most + margin else round(moved - least)
