"""A station's status events: one for each change of a job, in order, and at least once."""

import logging
from collections.abc import Iterable, Iterator

from bridges.mqtt.message import Message
from bridges.publisher.backoff import OUTAGES, Backoff
from bridges.publisher.messages import Messages
from bridges.publisher.sending import Publish, Work, send
from store.redis.format import NewerFormat
from store.stations import publication
from store.stations.publication import Entry

log = logging.getLogger(__name__)


class Events:
    def __init__(self, publish: Publish, messages: Messages, cursor: str) -> None:
        self.cursor = cursor
        self.backoff = Backoff(messages.station)
        self._publish = publish
        self._messages = messages
        self._traces: dict[str, dict[str, str]] = {}

    def publish(self, up_to: str) -> Work[None]:
        """Publish the next batch of events. The cursor stops before one that the broker refuses."""
        if self.cursor == up_to or self.backoff.waiting:
            return
        db, station = self._messages.db, self._messages.station
        entries = publication.between(db, station, self.cursor, up_to)
        told = [e for e in entries if e.change.run and self._messages.has_status(e.change.state)]
        self._traces = {}
        refused = yield from send(self._publish, self._whole(told))
        still_refused = yield from send(self._publish, ((e, self._bare(e)) for e in refused))
        for entry in refused.keys() - still_refused.keys():
            self._warn(entry, refused[entry])

        cursor = self.cursor if entries else up_to
        for entry in entries:
            if entry in still_refused:
                self.backoff.report("status events", still_refused[entry])
                break
            cursor = entry.position
        if cursor != self.cursor:
            publication.save_cursor(db, station, cursor)
            self.cursor = cursor
        self.backoff.reset()

    def _whole(self, entries: Iterable[Entry]) -> Iterator[tuple[Entry, Message]]:
        for entry in entries:
            try:
                job = publication.load_job(self._messages.db, entry.change.run)
                self._traces[job.run.id] = job.run.order.trace
                message = self._messages.status(entry, job)
            except (*OUTAGES, NewerFormat):
                raise
            except Exception as error:  # One faulty job must not block the others.
                self._warn(entry, repr(error))
                message = self._bare(entry)
            yield entry, message

    def _bare(self, entry: Entry) -> Message:
        return self._messages.bare_status(entry, self._traces.get(entry.change.run, {}))

    def _warn(self, entry: Entry, cause: str) -> None:
        text = "station %r: a status event of job %r has its state, but no order or data: %s"
        log.warning(text, self._messages.station, entry.change.job_id, cause)
