"""Publishing one station: first everything as it stands, and then each change from its stream.

The retained topics follow a position that is kept only in memory, because a new snapshot can always
replace it. The status events follow the stored cursor, which is never ahead of that position.
"""

import logging
import math
import time
from collections.abc import Callable

from bridges.indexes import IndexHead
from bridges.publisher.backoff import OUTAGES
from bridges.publisher.events import Events
from bridges.publisher.messages import Messages
from bridges.publisher.retained import Retained
from bridges.publisher.scan import RetainedScanner
from bridges.publisher.sending import Publish, Work
from graph.job.lifecycle import FINISHED, UNDER_WAY
from store.stations import publication
from store.stations.publication import BATCH, BEGINNING, Entry

log = logging.getLogger(__name__)

_REFRESH_AT = 0.4
_EXPIRED_AT = 0.9
"""Retained messages are refreshed, or taken as expired, at these shares of their lifetime."""
_LONGEST_PAUSE = 0.1
"""The share of its lifetime for which an index may wait, so that it is refreshed in time."""
_INDEX = "the state index"
_TROUBLES_TOLD = 3


class Feed:
    def __init__(
        self,
        publish: Publish,
        messages: Messages,
        scanner: RetainedScanner,
        compare: Callable[[IndexHead], None],
    ) -> None:
        """`compare` is given the index that the broker retains, before Redis is read."""
        self._compare = compare
        self._publish = publish
        self._messages = messages
        self._scanner = scanner
        self._db, self._station, self._ttl = messages.db, messages.station, messages.ttl_seconds
        self._retained = Retained(publish, messages, seq=0)
        self._events = Events(publish, messages, BEGINNING)
        self._position: str | None = None
        self._to_refresh: list[str] = []
        self._trouble: str | None = None
        # These times are monotonic.
        self._active_at = self._refreshed_at = -math.inf
        self._refresh_at = self._index_at = math.inf

    @property
    def due_at(self) -> float:
        """The monotonic time at which it has work even if nothing changes."""
        retries = self._retained.backoff.retry_at, self._events.backoff.retry_at
        return min(self._refresh_at, self._index_at, *retries)

    def start_afresh(self) -> None:
        self._position = None

    def catch_up(self) -> Work[bool]:
        """Do one round of work, and return whether another is needed."""
        try:
            more = yield from self._round()
        except OUTAGES:
            raise
        except Exception as error:
            self._report({"anything": repr(error)})
            raise
        if self._index_at == math.inf:  # Else it is not yet known whether the index will fail.
            self._report(self._retained.backoff.troubles | self._events.backoff.troubles)
        return more

    def _round(self) -> Work[bool]:
        entries = self._read()
        if entries is None:
            yield from self._resync()
        else:
            self._note(entries)
            yield from self._refresh_before_expiry()
        retained, events, position = self._retained, self._events, self._position or BEGINNING
        if retained.backoff.take_retry():
            retained.retry()
        events.backoff.take_retry()
        yield from retained.publish_jobs()
        yield from events.publish(position)
        yield from self._publish_index_if_due()
        events_left = events.cursor != position and not events.backoff.waiting
        full_batch = entries is not None and len(entries) == BATCH
        return full_batch or events_left or retained.more_to_do or bool(self._to_refresh)

    def _publish_index_if_due(self) -> Work[None]:
        """While the index waits, so do the deletions that must follow it."""
        retained, index = self._retained, self._retained.index
        changed = index.changed
        if changed and time.monotonic() < index.due_at:
            self._index_at = index.due_at
            return
        self._index_at = math.inf
        retained.backoff.troubles.pop(_INDEX, None)
        yield from retained.publish_index()
        if changed:
            index.pause(at_most=self._ttl * _LONGEST_PAUSE)

    def _report(self, troubles: dict[str, str]) -> None:
        """Tell `doctor` and the console what cannot be published, whenever that changes."""
        first = sorted(troubles, key=lambda what: what != _INDEX)[:_TROUBLES_TOLD]
        told = [f"{what}: {troubles[what]}" for what in first]
        if more := len(troubles) - len(told):
            told.append(f"{more} more")
        if (trouble := "; nor ".join(told)) != self._trouble:
            publication.report_trouble(self._db, self._station, trouble)
            self._trouble = trouble

    def _read(self) -> list[Entry] | None:
        """The next changes, or None if everything must be published anew from a snapshot."""
        if self._position is None:
            return None
        entries = publication.following(self._db, self._station, self._position)
        if entries is None and self._position != BEGINNING:
            log.warning(
                "station %r: changes were dropped before they were read, so status events may be "
                "missing; making its retained topics true again",
                self._station,
            )
        now = time.monotonic()
        expired = now > self._refreshed_at + self._ttl * _EXPIRED_AT
        return None if expired and (entries or now >= self._refresh_at) else entries

    def _note(self, entries: list[Entry]) -> None:
        for self._position, change in entries:
            if change.run:
                self._retained.note(change)
        if not all(change.run for _, change in entries):
            self._retained.index.set_halted(publication.why_halted(self._db, self._station))
        if entries:
            self._active_at = time.monotonic()
            self._refresh_at = self._refreshed_at + self._ttl * _REFRESH_AT

    def _refresh_before_expiry(self) -> Work[None]:
        """Publish the retained messages of an active station again before they expire.

        Each round refreshes one batch, so that new changes do not wait for all of them.
        """
        index = self._retained.index
        if (now := time.monotonic()) >= self._refresh_at and not self._to_refresh:
            self._refresh_at = math.inf
            if any(listing.state in UNDER_WAY for listing in index.listings.values()):
                self._active_at = now
            if now < self._active_at + self._ttl:
                self._begin_lifetime()
                self._to_refresh, index.changed = list(index.listings), True
                yield from self._retained.publish_metadata()
        self._retained.refresh(self._to_refresh[:BATCH])
        del self._to_refresh[:BATCH]

    def _begin_lifetime(self) -> None:
        self._refreshed_at = time.monotonic()
        self._refresh_at = self._refreshed_at + self._ttl * _REFRESH_AT

    def _resync(self) -> Work[None]:
        """Plan to publish every job of a snapshot, and to delete the broker's stale topics."""
        db, station = self._db, self._station
        retained = Retained(self._publish, self._messages, self._retained.seq)
        yield from retained.publish_metadata()
        found = yield from self._scanner.scan(station)
        self._compare(found.index)
        snapshot = publication.snapshot(db, station)
        retained.seq = max(retained.seq, found.index.seq, snapshot.seq)
        if lost := retained.seq > snapshot.seq:
            log.warning("station %r: Redis has lost data; results it lacks are left alone", station)
            publication.note_loss(db, station, self._ttl)

        finished = {each.job_id for each in snapshot.listings if each.state in FINISHED}
        listed = {each.job_id for each in snapshot.listings}
        stale = (found.orders - listed) | (found.results - finished)
        if lost or snapshot.recently_lost:  # The broker may have the only copy of these.
            retained.orphans = found.results - listed
        for job_id in sorted(stale - retained.orphans):
            retained.schedule_deletion(job_id)
        for run_id, job_id in snapshot.tombstones.items():
            retained.schedule_deletion(job_id, run_id)
        for listing in snapshot.listings:
            retained.owe(listing)
        retained.index.set_halted(publication.why_halted(db, station))

        self._retained, self._position, self._to_refresh = retained, snapshot.position, []
        self._events = Events(self._publish, self._messages, snapshot.cursor)
        self._active_at = time.monotonic() - snapshot.idle_ms / 1000
        self._begin_lifetime()
