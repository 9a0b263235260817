"""Bringing a station's retained topics in line with its jobs.

The work is always done in one order, each part acknowledged before the next begins: orders and
results, then the index, then deletions. So the index never runs ahead, and a gone job leaves it
before its topics go. A job whose id still awaits deletion is not published until that is done and
the tombstone dropped. So no tombstone, however late it is read, can delete a newer job's topics.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from bridges.mqtt.message import Message
from bridges.publisher.backoff import OUTAGES, Backoff
from bridges.publisher.index import Index
from bridges.publisher.messages import Messages
from bridges.publisher.sending import Publish, Work, send, send_one
from graph.job.lifecycle import FINISHED, State
from store.jobs.index import Listing
from store.stations import publication
from store.stations.changes import Change


class _Owed(NamedTuple):
    listing: Listing
    with_order: bool


class Retained:
    def __init__(self, publish: Publish, messages: Messages, seq: int) -> None:
        self.index = Index()
        self.seq = seq
        """The sequence number of the last index that was published."""
        self.backoff = Backoff(messages.station)
        self.orphans: set[str] = set()
        """The ids of jobs that Redis has lost. Their topics stay until a new job needs that id."""
        self._publish = publish
        self._messages = messages
        self._owed: dict[str, _Owed] = {}
        self._failed: dict[str, _Owed] = {}
        self._to_delete: dict[str, list[str]] = {}
        """The ids whose topics are to be deleted, each with the runs of its tombstones."""
        self._undeleted: set[str] = set()
        self._owes_metadata = False

    @property
    def more_to_do(self) -> bool:
        return any(job_id not in self._to_delete for job_id in self._owed)

    def note(self, change: Change) -> None:
        if change.state is State.GONE:
            self.schedule_deletion(change.job_id, change.run)
        else:
            listing = Listing(change.job_id, change.run, change.state, change.serial)
            self.owe(listing, with_order=self._messages.changes_order(change.state))

    def owe(self, listing: Listing, *, with_order: bool = True) -> None:
        """Plan to publish a job's order if `with_order`, its result if any, and its listing."""
        job_id = listing.job_id
        if job_id in self.orphans:
            self.schedule_deletion(job_id)
        earlier = self._failed.pop(job_id, None) or self._owed.get(job_id)
        self._owed[job_id] = _Owed(listing, with_order or bool(earlier and earlier.with_order))

    def schedule_deletion(self, job_id: str, *tombstones: str) -> None:
        """Take a job out of the index, and plan to delete its topics, and then these tombstones."""
        self._owed.pop(job_id, None)
        self._failed.pop(job_id, None)
        self.orphans.discard(job_id)
        self.index.remove(job_id)
        self._to_delete.setdefault(job_id, []).extend(tombstones)

    def refresh(self, job_ids: Iterable[str]) -> None:
        for job_id in job_ids:
            if owed := self._owed.get(job_id) or self._failed.get(job_id):
                self.owe(owed.listing)
            elif listing := self.index.listings.get(job_id):
                self.owe(listing)

    def retry(self) -> None:
        self._owed |= self._failed
        self._failed, self._undeleted = {}, set()

    def publish_metadata(self) -> Work[None]:
        refusal = yield from send_one(self._publish, self._messages.metadata())
        self._owes_metadata = bool(refusal)
        if refusal:
            self.backoff.report("the metadata", refusal)

    def publish_jobs(self) -> Work[None]:
        due = [self._owed.pop(each) for each in tuple(self._owed) if each not in self._to_delete]
        for first in range(0, len(due), publication.BATCH):
            if first:
                yield None
            yield from self._publish_jobs(due[first : first + publication.BATCH])

    def publish_index(self) -> Work[None]:
        """Publish the index if it has changed.

        Once the broker has it, make the planned deletions.
        """
        db, station, index = self._messages.db, self._messages.station, self.index
        if index.changed:
            seq = publication.next_seq(db, station, self.seq + 1)
            message = self._messages.index(seq, index.jobs(), index.halted)
            if refusal := (yield from send_one(self._publish, message)):
                self.backoff.report("the state index", refusal)
                return
            self.seq, index.changed = seq, False
        yield from self._delete()
        if self._owes_metadata and not self.backoff.waiting:
            yield from self.publish_metadata()
        self.backoff.reset()

    def _publish_jobs(self, due: list[_Owed]) -> Work[None]:
        faults: dict[tuple[str, str], str] = {}
        faults.update((yield from send(self._publish, self._job_messages(due, faults))))
        for owed in due:
            job_id = owed.listing.job_id
            no_order, no_result = ((job_id, leaf) in faults for leaf in ("order", "result"))
            if not no_order:
                has_result = owed.listing.state in FINISHED and not no_result
                self.index.put(owed.listing, has_result=has_result)
            if no_order or no_result:
                self._failed[job_id] = _Owed(owed.listing, with_order=no_order)
        for (job_id, leaf), cause in faults.items():
            self.backoff.report(f"the {leaf} of job {job_id!r}", cause)

    def _job_messages(
        self, due: list[_Owed], faults: dict[tuple[str, str], str]
    ) -> Iterator[tuple[tuple[str, str], Message]]:
        messages = self._messages
        for listing, with_order in due:
            job = None
            for leaf in ["order"] * with_order + ["result"] * (listing.state in FINISHED):
                try:
                    job = job or publication.load_job(messages.db, listing.run)
                    is_order = leaf == "order"
                    made = messages.order(job, listing.state) if is_order else messages.result(job)
                    yield (listing.job_id, leaf), made
                except OUTAGES:
                    raise
                except Exception as error:  # One faulty job must not block the others.
                    faults[listing.job_id, leaf] = repr(error)

    def _delete(self) -> Work[None]:
        due = [job_id for job_id in self._to_delete if job_id not in self._undeleted]
        deletions = ((job_id, each) for job_id in due for each in self._messages.deletions(job_id))
        refusals = yield from send(self._publish, deletions)
        runs = [
            run for job_id in due if job_id not in refusals for run in self._to_delete.pop(job_id)
        ]
        publication.drop_tombstones(self._messages.db, self._messages.station, runs)
        for job_id, refusal in refusals.items():
            self._undeleted.add(job_id)
            self.backoff.report(f"the deletion of job {job_id!r}", refusal)
