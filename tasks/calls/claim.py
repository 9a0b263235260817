"""A worker's claim on one call, which it keeps by renewing leases.

The call's lease keeps a second task, in any worker, from running the handler too, and tells the
sweeper that the call is not lost. A handler whose lease has lapsed is killed, because the sweeper
is about to send its call again.

An action with a stop handler also has a lease for its device, which a call owns from just before
its handler starts until that has ended or been killed. So a stop cannot overtake a start that has
left the job's record, but is still running on some worker.
"""

import threading

from redis import Redis

from store import keys
from store.redis.lease import Lease
from tasks.calls.process import HandlerProcess

_LEASE_SECONDS = 5.0
_KILLING_SECONDS = 1.0
"""How much sooner than its device's lease a call's own lapses, so that the handler dies first."""


class Claim:
    def __init__(self, redis: Redis, run_id: str, attempt: str, device: str) -> None:
        self.run_id = run_id
        self.attempt = attempt
        self.process: HandlerProcess | None = None
        """The process of its handler, while that runs."""
        seconds = _LEASE_SECONDS - _KILLING_SECONDS if device else _LEASE_SECONDS
        self.lease = Lease(redis, keys.calling(attempt), seconds)
        self.device = Lease(redis, keys.calling(device), _LEASE_SECONDS) if device else None
        self._leases = [each for each in (self.device, self.lease) if each]
        self._changing = threading.Lock()

    @property
    def owned(self) -> bool:
        """Whether its handler may run. This does not ask Redis."""
        return all(lease.owned for lease in self._leases)

    def renew(self) -> None:
        with self._changing:
            for lease in self._leases:
                if lease.owned:
                    lease.take()

    def give_back(self) -> None:
        with self._changing:
            for lease in self._leases:
                lease.give_back()
