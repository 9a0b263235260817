"""The one clock of the plant. It is Redis's, so that the clocks of our hosts need not agree.

Somebody may set that clock, and no action may expire early because of it. So at every reading, each
process compares Redis's time with its own host's uptime. The first to see a jump adds it to a skew
that all share. *Steady time* is Redis's time minus that skew.

Each host also saves a reading in Redis every two seconds. A process that has just started compares
the time with its host's saved reading, and no correction takes steady time back behind any host's.
"""

import logging
import secrets
import socket
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from redis import Redis, ResponseError

from graph.clock import Now
from graph.copying import replace
from store import keys
from store.redis.format import Damaged, NewerFormat, dump, load
from store.redis.roundtrips import Command, RoundTrips

log = logging.getLogger(__name__)

_TIME = (("GET", keys.CLOCK_SKEW), ("TIME",))
_JUMP_MS = 1_000
_DRIFT = 0.001
_SAVE_EVERY_MS = 2_000
_HOSTS_KEPT = 256
_CLAIM_MS = 5_000
"""The longest time for which a bridge's or a handler's lease is ever taken."""
_CORRECT = """
if (redis.call('GET', KEYS[1]) or '0') == ARGV[1] then redis.call('SET', KEYS[1], ARGV[2]) end
return redis.call('GET', KEYS[1])
"""


@dataclass(frozen=True, slots=True)
class ClockReading:
    """Redis's time, with the host's uptime from just before and just after it was read."""

    wall: int
    skew: int
    asked: int
    answered: int

    @property
    def steady(self) -> int:
        return self.wall - self.skew


def uptime() -> int:
    """The host's uptime in milliseconds.

    Unlike `time.monotonic` on Linux, it runs on in a suspend.
    """
    return time.clock_gettime_ns(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)) // 1_000_000


def this_boot() -> str:
    """A name for this host and its latest boot. Processes that share it can compare uptimes."""
    try:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        boot = secrets.token_hex(16)
    return f"{socket.gethostname()}/{boot}"


class Clock:
    def __init__(self, redis: Redis, round_trips: RoundTrips) -> None:
        self._redis: Any = redis
        self._round_trips = round_trips
        self._boot = this_boot()
        self._last: ClockReading | None = None
        self._save_at: int | None = None

    def now(self) -> Now:
        return self.read_with(())[0]

    def read_with(self, commands: Sequence[Command]) -> tuple[Now, list[Any]]:
        """The time, and the answers to some commands, in one round trip."""
        last = self._last
        asked = uptime()
        *answers, skew, (seconds, microseconds) = self._round_trips.ask((*commands, *_TIME))
        wall = int(seconds) * 1000 + int(microseconds) // 1000
        reading = ClockReading(wall, int(skew or 0), asked, uptime())
        if last is None or last.skew != reading.skew or _jump(last, reading):
            reading = self._checked(last, reading)
        if self._save_at is None:  # A new process has not yet seen that the clock runs evenly.
            self._save_at = asked + _SAVE_EVERY_MS
        elif asked >= self._save_at:
            self._save(reading)
        self._last = reading
        return Now(reading.steady, reading.wall), answers

    def _checked(self, last: ClockReading | None, new: ClockReading) -> ClockReading:
        """Return the new reading, corrected for any jump that no process has recorded yet."""
        saved = self._saved()
        ours = (each for each in (last, saved.get(self._boot)) if each and each.skew == new.skew)
        jump = next((_jump(each, new) for each in ours), 0)
        if saved:
            # A host that stood still sees a jump where the others saw time pass. And a clock
            # that is behind an earlier reading was set back, whether or not anybody was there.
            jump = min(jump, new.steady - max(each.steady for each in saved.values()))
        # Others may have saved later readings while our answer was on its way. That is no jump.
        if jump > _JUMP_MS or jump < -_JUMP_MS - (uptime() - new.asked):
            return self._correct(new, jump)
        if not saved:
            self._save(new)
        return new

    def _saved(self) -> dict[str, ClockReading]:
        """The reading that each host has saved. Beyond `_HOSTS_KEPT`, the oldest are deleted."""
        saved = {}
        for boot, stored in self._redis.hgetall(keys.CLOCK_READINGS).items():
            with suppress(Damaged, NewerFormat):  # Any host's reading can be done without.
                saved[boot.decode()] = load(stored, ClockReading)
        if gone := sorted(saved, key=lambda boot: saved[boot].steady)[:-_HOSTS_KEPT]:
            self._redis.hdel(keys.CLOCK_READINGS, *gone)
        return saved

    def _correct(self, reading: ClockReading, jump: int) -> ClockReading:
        """Add a jump to the shared skew, unless another process has just changed the skew."""
        wanted = reading.skew + jump
        skew = int(self._redis.eval(_CORRECT, 1, keys.CLOCK_SKEW, reading.skew, wanted))
        reading = replace(reading, skew=skew)
        if skew == wanted:
            log.warning("Redis's clock jumped by %.1f s; deadlines keep their length", jump / 1000)
            self._save(reading)
            self._repair_after_jump(jump, reading.steady)
        return reading

    def _save(self, reading: ClockReading) -> None:
        self._save_at = reading.answered + _SAVE_EVERY_MS
        with suppress(ResponseError):  # A full Redis can still be read.
            self._redis.hset(keys.CLOCK_READINGS, self._boot, dump(reading))

    def _repair_after_jump(self, jump: int, steady: int) -> None:
        """Correct what depends on the date.

        After a jump forward, a job's StartTime may have come, so every timer is made due. After a
        jump back, the lease of a dead process would last too long, so every lease is shortened.
        """
        if jump > 0:
            for timer, _ in self._redis.zscan_iter(keys.DEADLINES, "timer:*", count=1_000):
                self._redis.zadd(keys.DEADLINES, {timer: steady}, xx=True, lt=True)
            return
        for claims in (keys.lease("*"), keys.calling("*")):
            for key in self._redis.scan_iter(claims, count=1_000):
                if self._redis.pttl(key) > _CLAIM_MS:
                    self._redis.pexpire(key, _CLAIM_MS)


def _jump(last: ClockReading, new: ClockReading) -> int:
    """How much further Redis's clock has moved than the host's uptime explains, or 0."""
    least, most = new.asked - last.answered, new.answered - last.asked
    moved = new.wall - last.wall
    margin = _JUMP_MS + abs(most) * _DRIFT
    return 0 if least - margin <= moved <= most + margin else moved - least
