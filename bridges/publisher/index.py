"""A station's state index, in memory. Each entry is encoded once, when it changes."""

import msgspec

from graph.job.lifecycle import LEVELS
from store.jobs.index import Listing


class Index:
    def __init__(self) -> None:
        self.listings: dict[str, Listing] = {}
        self.halted = ""
        self.changed = True
        """Whether it has changed since the broker last got it."""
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
        self.changed |= reason != self.halted
        self.halted = reason

    def jobs(self) -> msgspec.Raw:
        return msgspec.Raw(b"[%b]" % b",".join(self._entries.values()))
