"""Each message that the publisher sends for a station."""

import math
import uuid
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

import msgspec

from bridges.mes.types import STATUS_EVENT, understood
from bridges.mqtt.envelope import Envelope, encode
from bridges.mqtt.message import Message
from bridges.mqtt.topics import Topics
from bridges.origin import source_of
from bridges.responses import job_response, response_head, response_id, state_list
from graph.clock import timestamp
from graph.ids import derive
from graph.job.lifecycle import FINISHED, QUEUED, State
from graph.job.values import size_of
from graph.limits import MESSAGE_BYTES
from recipes.formats import Readers, known_formats
from store.redis.database import Database
from store.stations.publication import Entry, Job

ORDER = "org.opcfoundation.ISA95-JOBCONTROL_V2.ISA95JobOrderDataType.v2"
ORDER_AND_STATE = "org.opcfoundation.ISA95-JOBCONTROL_V2.ISA95JobOrderAndStateDataType.v2"
RESULT = "org.opcfoundation.ISA95-JOBCONTROL_V2.ISA95JobResponseDataType.v2"
INDEX = "stepchord.state-index.v1"
METADATA = "stepchord.metadata.v1"

_END_STATE = [{"StateText": {"Text": "EndState", "Locale": "en"}, "StateNumber": 7}]
"""OPC UA has no state for a gone job. This is MicroDCS's, and only its dialect tells of one."""


@dataclass(frozen=True, slots=True)
class Messages:
    db: Database
    topics: Topics
    station: str
    ttl_seconds: float
    readers: Readers
    speaks_microdcs: bool = False

    def changes_order(self, state: State) -> bool:
        """Whether the message with a job's order may be another once the job has this state."""
        return state in QUEUED or self.speaks_microdcs

    def has_status(self, state: State) -> bool:
        """Whether a job that takes this state gets a status event."""
        return state is not State.GONE or self.speaks_microdcs

    def order(self, job: Job, state: State) -> Message:
        run, type_, data = job.run, ORDER, job.order
        if self.speaks_microdcs:
            type_, data = ORDER_AND_STATE, {"JobOrder": job.order, "State": state_list(state)}
        id_ = derive(run.id, "order", msgspec.json.encode(data))
        event = self._event(id_, type_, data, run.order.trace)
        return self._retained(event, self.topics.order(self.station, run.order.job_id))

    def result(self, job: Job) -> Message:
        run = job.run
        response = job_response(self.db, run)
        event = self._event(response_id(run.id), RESULT, response, run.order.trace, run.ended)
        return self._retained(event, self.topics.result(self.station, run.order.job_id))

    def deletions(self, job_id: str) -> list[Message]:
        topics = self.topics.result(self.station, job_id), self.topics.order(self.station, job_id)
        return [Message(topic, b"", retain=True) for topic in topics]

    def index(self, seq: int, jobs: msgspec.Raw, halted: str) -> Message:
        now = self.db.clock.now().wall
        data = {"seq": seq, "scope": self.station, "published_at": timestamp(now), "jobs": jobs}
        if halted:
            data["halted"] = halted
        event = self._event(str(uuid.uuid4()), INDEX, data, {}, now)
        return self._retained(event, self.topics.index(self.station))

    def metadata(self) -> Message:
        data = {
            "version": version("stepchord"),
            "types": understood(),
            "recipe_formats": known_formats(self.readers),
        }
        event = self._event(str(uuid.uuid4()), METADATA, data, {})
        return self._retained(event, self.topics.metadata(self.station))

    def status(self, entry: Entry, job: Job) -> Message:
        run, state = job.run, entry.change.state
        response = job_response(self.db, run) if state in FINISHED else response_head(run, state)
        data = {"JobOrder": job.order, "JobResponse": response | _told(state), **_told(state)}
        if size_of(data) > MESSAGE_BYTES:
            data["JobOrder"] = {"JobOrderID": run.order.job_id}
        return self._status(entry, data, run.order.trace)

    def bare_status(self, entry: Entry, trace: Mapping[str, str]) -> Message:
        """A status event with only ids and state, for when the whole one cannot be made or sent."""
        change = entry.change
        order, state = {"JobOrderID": change.job_id}, _told(change.state)
        response = {"JobResponseID": response_id(change.run), **order, **state}
        return self._status(entry, {"JobOrder": order, "JobResponse": response, **state}, trace)

    def _status(self, entry: Entry, data: Any, trace: Mapping[str, str]) -> Message:
        id_ = derive(entry.change.run, "status", entry.position)
        if cause := entry.change.cause:
            trace = {**trace, "causationid": cause.id}
            if cause.correlationid and self.speaks_microdcs:
                trace["correlationid"] = cause.correlationid
        event = self._event(id_, STATUS_EVENT, data, trace, entry.change.at)
        return encode(event, self.topics.mes_events(self.station))

    def _event(
        self, id_: str, type_: str, data: Any, trace: Mapping[str, str], at: int | None = None
    ) -> Envelope:
        time = {} if at is None else {"time": timestamp(at)}
        attributes = {"subject": self.station, **time, **trace}
        return Envelope(id_, source_of(self.station), type_, data, attributes)

    def _retained(self, event: Envelope, topic: str) -> Message:
        return encode(event, topic, retain=True, expiry_seconds=math.ceil(self.ttl_seconds))


def _told(state: State) -> dict[str, Any]:
    return {"JobState": _END_STATE if state is State.GONE else state_list(state)}
