"""A right that one process at a time holds, for as long as it keeps renewing it."""

import secrets
import time

from redis import Redis

_TAKE = """
local holder = redis.call('GET', KEYS[1])
if holder and holder ~= ARGV[1] then return 0 end
redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2])
return 1
"""
_GIVE_BACK = "if redis.call('GET', KEYS[1]) == ARGV[1] then redis.call('DEL', KEYS[1]) end"


class Lease:
    def __init__(self, redis: Redis, key: str, seconds: float = 3.0) -> None:
        self._redis = redis
        self._key = key
        self._seconds = seconds
        self._token = secrets.token_hex(8)
        self._sure_until = 0.0

    @property
    def held(self) -> bool:
        """Whether it is certainly still ours, without asking Redis."""
        return time.monotonic() < self._sure_until

    def take(self) -> bool:
        """Take it or renew it, unless another process holds it."""
        asked = time.monotonic()
        taken = self._redis.eval(_TAKE, 1, self._key, self._token, round(self._seconds * 1000))
        self._sure_until = asked + self._seconds if taken else 0.0
        return bool(taken)

    def give_back(self) -> None:
        self._sure_until = 0.0
        self._redis.eval(_GIVE_BACK, 1, self._key, self._token)
