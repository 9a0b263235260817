"""A station's state index, in memory. Each entry is encoded once, when it changes.

Every index lists every job, so sending one for each change would cost the square of their number.
A large index is therefore followed by a pause, and the changes of that time go out together.
"""

import time

import msgspec

from graph.job.lifecycle import LEVELS
from store.jobs.index import Listing

_BYTES_A_SECOND = 100_000
_SMALL_BYTES = 4_000
"""An index of up to this size, about 25 jobs, is sent at every change."""
_LONGEST_PAUSE_SECONDS = 10.0


class Index:
    def __init__(self) -> None:
        self.listings: dict[str, Listing] = {}
        self.halted = ""
        self.changed = True
        """Whether it has changed since the broker last got it."""
        self.due_at = 0.0
        """The monotonic time before which it is not sent again."""
        self._entries: dict[str, bytes] = {}

    def put(self, listing: Listing, *, has_result: bool) -> None:
        state = [
            {"state_text": {"text": text, "locale": "en"}, "state_number": number}
            for number, text in LEVELS[listing.state]
        ]
        job_id = listing.job_id
        entry = msgspec.json.encode(
            {"job_order_id": job_id, "has_result": has_result, "state": state}
        )
        self.changed |= self._entries.get(job_id) != entry
        self.listings[job_id], self._entries[job_id] = listing, entry

    def remove(self, job_id: str) -> None:
        if self.listings.pop(job_id, None):
            del self._entries[job_id]
            self.changed = True

    def set_halted(self, reason: str) -> None:
        if reason != self.halted:  # The MES must hear of this at once.
            self.halted, self.changed, self.due_at = reason, True, 0.0

    def pause(self, at_most: float) -> None:
        """Begin the pause that follows sending it."""
        size = sum(map(len, self._entries.values()))
        seconds = size / _BYTES_A_SECOND if size > _SMALL_BYTES else 0
        self.due_at = time.monotonic() + min(seconds, at_most, _LONGEST_PAUSE_SECONDS)

    def jobs(self) -> msgspec.Raw:
        return msgspec.Raw(b"[%b]" % b",".join(self._entries.values()))
