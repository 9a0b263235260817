"""A lease: a right that one process at a time owns, for as long as it keeps renewing it."""

import secrets
import time
from collections.abc import Sequence

from redis import Redis, RedisError

from store import keys
from store.redis.transaction import Transaction

# Renewing allocates nothing, so a full Redis allows it.
_RENEW = """
local owner = redis.call('GET', KEYS[1])
if owner then return owner == ARGV[1] and redis.call('PEXPIRE', KEYS[1], ARGV[2]) end
"""
_TAKE = """
redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2])
return 1
"""
# KEYS[2] has the stations of each lease of the role, as `/a/b/`, or `/` for all.
# KEYS[3] has the time at which another lease first took over some of those stations.
_AVOID_OVERLAP = """
local function overlaps(theirs)
  for station in string.gmatch(ARGV[3], '[^/]+') do
    if string.find(theirs, '/' .. station .. '/', 1, true) then return true end
  end
  return theirs == '/' or ARGV[3] == '/'
end
local leases, rivals = redis.call('HGETALL', KEYS[2]), {}
for at = 1, #leases, 2 do
  if leases[at] ~= KEYS[1] and overlaps(leases[at + 1]) then
    if redis.call('EXISTS', leases[at]) == 1 then return leases[at + 1] end
    table.insert(rivals, leases[at])
  end
end
redis.call('HSET', KEYS[2], KEYS[1], ARGV[3])
for _, rival in ipairs(rivals) do redis.call('HSETNX', KEYS[3], rival, redis.call('TIME')[1]) end
"""
_GIVE_BACK = "if redis.call('GET', KEYS[1]) == ARGV[1] then redis.call('DEL', KEYS[1]) end"


class LeaseLost(RedisError):
    """The lease has lapsed. As in an outage, the work under way is left to its next owner."""

    def __init__(self) -> None:
        super().__init__("the lease could not be renewed in time")


class Lease:
    def __init__(self, redis: Redis, key: str, seconds: float = 3.0) -> None:
        self._redis = redis
        self._key = key
        self._seconds = seconds
        self._token = secrets.token_hex(8)
        self._sure_until = 0.0

    @property
    def owned(self) -> bool:
        """Whether the lease is certainly still ours. This does not ask Redis."""
        return time.monotonic() < self._sure_until

    def take(self) -> bool:
        """Take or renew the lease, unless another process owns it. Returns whether it is ours."""
        asked = time.monotonic()
        taken = self._ask(round(self._seconds * 1000))
        self._sure_until = asked + self._seconds if taken else 0.0
        return taken

    def guard(self, tx: Transaction) -> None:
        """Make a commit depend on our owning the lease.

        A process may freeze at any moment, so only the commit itself can check that reliably.
        """
        if not self.owned:
            raise LeaseLost
        tx.require(self._token, "GET", self._key)

    def give_back(self) -> None:
        self._sure_until = 0.0
        self._redis.eval(_GIVE_BACK, 1, self._key, self._token)

    def _ask(self, milliseconds: int) -> bool:
        return bool(self._redis.eval(_RENEW + _TAKE, 1, self._key, self._token, milliseconds))


class StationLease(Lease):
    """A bridge's lease.

    It cannot be taken while another bridge of its role has any of its stations.
    """

    def __init__(self, redis: Redis, name: str, role: str, stations: Sequence[str]) -> None:
        super().__init__(redis, keys.lease(name))
        self._register, self._replaced = keys.lease_owners(role), keys.leases_replaced(role)
        self._stations = "/".join(("", *stations, ""))
        self.rival: list[str] | None = None
        """The stations of the other lease that blocked the last try, if one did.

        Empty means all.
        """

    def seconds_replaced(self) -> int:
        """How long ago a bridge for another set of stations took over some of ours, or 0."""
        since = self._redis.hget(self._replaced, self._key)
        return self._redis.time()[0] - int(since) if since else 0

    def forget_replacement(self) -> None:
        self._redis.hdel(self._replaced, self._key)

    def _ask(self, milliseconds: int) -> bool:
        names = (self._key, self._register, self._replaced)
        words = (self._token, milliseconds, self._stations)
        answer = self._redis.eval(_RENEW + _AVOID_OVERLAP + _TAKE, len(names), *names, *words)
        self.rival = answer.decode().split("/")[1:-1] if isinstance(answer, bytes) else None
        return bool(answer == 1)


def is_taken(tx: Transaction, key: str) -> bool:
    """Whether any process owns the lease with this key."""
    return bool(tx.read("EXISTS", key))
