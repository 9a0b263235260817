"""What an MES can ask of one station."""

import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Self

from bridges.mes import types
from bridges.mqtt.link import LinkLost
from bridges.mqtt.topics import Topics, station_fault
from engine.settings import urls
from graph.job.lifecycle import FINISHED, LEVELS, Method, ReturnStatus
from stepchord.mes.connection import RECONNECT_SECONDS, Connection, next_message, read
from stepchord.mes.errors import NoAnswer, Refused
from stepchord.mes.records import JobResponse, Resync, StateIndex, read_index, read_response

Json = Mapping[str, Any]

_FETCHED_AT_ONCE = 20
"""How many results are read together. Mosquitto sends no more than 20 without queueing."""
_RETAINED_SECONDS = 2.0
_ASK_AGAIN_SECONDS = 5.0


class MesClient:
    """An MES's connection to one station. Use it from one thread at a time.

    It connects at once, and again whenever the connection is lost. A call is sent again under the
    same id until it is answered, and raises `NoAnswer` after `timeout` seconds. A refusal raises
    `Refused`.

    `last_seq` is the sequence number of the latest index that was read. Keep it across your own
    restarts, and `resync` can tell you of a gap. `by` is the `source` of the calls, which journals
    show as who made them.

    With a login and TLS, `url` is `mqtts://user:password@host?ssl_ca_certs=ca.pem`. For a client
    certificate, add `ssl_certfile` and `ssl_keyfile`.
    """

    def __init__(
        self,
        url: str,
        station: str,
        *,
        prefix: str = "app/jobs",
        timeout: float = 10.0,
        last_seq: int | None = None,
        by: str = "",
    ) -> None:
        if fault := station_fault(station):
            raise ValueError(f"station {fault}")
        try:
            urls.check(url, "mqtt")
        except ValueError as error:
            raise ValueError(f"the URL {error}") from None
        self.station = station
        self.last_seq = last_seq
        self._topics = topics = Topics(prefix, equipment_prefix="")
        commands, responses = topics.mes_commands(station), topics.mes_responses(station)
        self._connection = Connection(url, commands, responses, timeout, by)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.close()

    def store(self, order: Json, comment: str = "") -> list[str]:
        """Store a job order, which waits for `start`. Returns any warnings."""
        return self._method(Method.STORE, comment, JobOrder=dict(order))

    def store_and_start(self, order: Json, comment: str = "") -> list[str]:
        """Store a job order, which runs when the station is free. Returns any warnings."""
        return self._method(Method.STORE_AND_START, comment, JobOrder=dict(order))

    def update(self, order: Json, comment: str = "") -> list[str]:
        """Replace the order of a job that has not begun to run. Returns any warnings."""
        return self._method(Method.UPDATE, comment, JobOrder=dict(order))

    def start(self, job_id: str, comment: str = "") -> None:
        """Allow a stored job to start."""
        self._method(Method.START, comment, JobOrderID=job_id)

    def revoke_start(self, job_id: str, comment: str = "") -> None:
        """Take back the permission to start."""
        self._method(Method.REVOKE_START, comment, JobOrderID=job_id)

    def cancel(self, job_id: str, comment: str = "") -> None:
        """Remove a job that has not begun to run."""
        self._method(Method.CANCEL, comment, JobOrderID=job_id)

    def pause(self, job_id: str, comment: str = "") -> None:
        """Suspend a running or held job."""
        self._method(Method.PAUSE, comment, JobOrderID=job_id)

    def resume(self, job_id: str, comment: str = "") -> None:
        """Let a suspended or held job go on."""
        self._method(Method.RESUME, comment, JobOrderID=job_id)

    def stop(self, job_id: str, comment: str = "") -> None:
        """End a job in good order, once its stop commands are answered."""
        self._method(Method.STOP, comment, JobOrderID=job_id)

    def abort(self, job_id: str, comment: str = "") -> None:
        """End a job at once."""
        self._method(Method.ABORT, comment, JobOrderID=job_id)

    def clear(self, job_id: str, comment: str = "") -> None:
        """Remove a finished job and its result."""
        self._method(Method.CLEAR, comment, JobOrderID=job_id)

    def configure(
        self, kind: str, items: Json | Sequence[Json], *, remove: bool = False
    ) -> list[str]:
        """Add or remove configuration of one kind, such as `workmaster`. Returns any warnings."""
        operation = "remove" if remove else "add"
        answer = self._call(types.config_type(kind), items, mdcsoperation=operation)
        return list(answer.get("Warnings", ()))

    def release(self) -> None:
        """Let a halted station start jobs again."""
        self._call(types.RELEASE, {})

    def describe(self, work_master: str, timeout: float | None = None) -> dict[str, Any]:
        """A Work Master's parameters and version. `timeout` can shorten the client's own."""
        answer = self._call(types.DESCRIBE, {"WorkMasterID": work_master}, timeout)
        return dict(answer["WorkMaster"])

    def response(self, job_id: str) -> JobResponse:
        """The job's response as it stands, finished or not."""
        return read_response(self._call(types.QUERY_BY_ID, {"JobOrderID": job_id})["JobResponse"])

    def responses(self, state: int) -> list[JobResponse]:
        """The responses of all jobs in a top state: 3 is Running, 5 Ended, 6 Aborted."""
        answer = self._call(types.QUERY_BY_STATE, {"JobOrderState": [{"StateNumber": state}]})
        return [read_response(each) for each in answer["JobResponses"]]

    def index(self) -> StateIndex | None:
        """The retained index, or None if the broker has none for this station."""
        if (data := self._retained(self._topics.index(self.station))) is None:
            return None
        index = read_index(data)
        self.last_seq = index.seq
        return index

    def metadata(self) -> dict[str, Any] | None:
        """The station's version, and the types and recipe formats that it understands."""
        return self._retained(self._topics.metadata(self.station))

    def wait_result(self, job_id: str, timeout: float | None = None) -> JobResponse:
        """Wait until the job has finished, however it does. Raises `Refused` if it is gone."""
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        response = self.response(job_id)
        while not response.state.finished:
            if (left := deadline - time.monotonic()) <= 0:
                raise NoAnswer(f"job {job_id!r} is still {response.state} after {timeout:g} s")
            try:
                published = self._await_published(response, min(left, _ASK_AGAIN_SECONDS))
                response = published or self.response(job_id)
            except (LinkLost, NoAnswer):  # The job outlasts an outage, so the wait does too.
                time.sleep(RECONNECT_SECONDS)
        return response

    def resync(self, take: Callable[[JobResponse], object]) -> Resync:
        """Hand every result to `take`, and Clear each job once `take` has returned.

        If `take` raises, that result and the rest stay for the next resync. After a crash between
        `take` and Clear a result comes again, with the same `id`.
        """
        before, index = self.last_seq, self.index()
        seq = index.seq if index else None
        gap = before is not None and seq not in (before, before + 1)
        self.last_seq, taken = before, 0  # A resync that fails must not hide the gap from the next.
        for result in self._listed_results(index) if index else self._queried_results():
            take(result)
            try:
                self.clear(result.job_id)
            except Refused as refusal:
                if refusal.status != ReturnStatus.UNKNOWN_JOB:
                    raise
            taken += 1
        self.last_seq = seq if index else before
        return Resync(seq, gap, taken)

    def _listed_results(self, index: StateIndex) -> Iterator[JobResponse]:
        job_ids = [job.job_id for job in index.jobs if job.has_result]
        for first in range(0, len(job_ids), _FETCHED_AT_ONCE):
            batch = job_ids[first : first + _FETCHED_AT_ONCE]
            topics = {self._topics.result(self.station, job_id): job_id for job_id in batch}
            fetched = self._connection.retained(topics, _RETAINED_SECONDS)
            for topic, job_id in topics.items():
                if result := self._confirmed(job_id, fetched.get(topic)):
                    yield result

    def _confirmed(self, job_id: str, retained: dict[str, Any] | None) -> JobResponse | None:
        """The result that a Clear of this job id would remove, or None if there is none.

        The retained topic alone is not enough: it can lag behind, and job ids are used again.
        """
        try:
            current = self.response(job_id)
        except Refused as refusal:
            if refusal.status != ReturnStatus.UNKNOWN_JOB:
                raise
            return None
        if retained and retained["JobResponseID"] == current.id:
            return read_response(retained)
        return current if current.state.finished else None

    def _queried_results(self) -> Iterator[JobResponse]:
        """Ask for the results by query.

        This is for when the index has expired, as an idle one does.
        """
        for state in FINISHED:
            yield from self.responses(LEVELS[state][0][0])

    def _await_published(self, awaited: JobResponse, seconds: float) -> JobResponse | None:
        """Wait for this very job's result.

        Its topic may still have that of an earlier job with its id.
        """
        deadline = time.monotonic() + seconds
        with self._connection.watching([self._topics.result(self.station, awaited.job_id)]) as link:
            while message := next_message(link, deadline - time.monotonic()):
                if (data := read(message).data) and data["JobResponseID"] == awaited.id:
                    return read_response(data)
        return None

    def _retained(self, topic: str) -> dict[str, Any] | None:
        return self._connection.retained([topic], _RETAINED_SECONDS).get(topic)

    def _method(self, method: Method, comment: str, **data: object) -> list[str]:
        comments = {"Comment": [{"Text": comment}]} if comment else {}
        return list(self._call(types.call_type(method), data | comments).get("Warnings", ()))

    def _call(
        self, type_: str, data: object, timeout: float | None = None, /, **attributes: str
    ) -> dict[str, Any]:
        answer = self._connection.call(type_, data, attributes, timeout)
        if (status := answer.data["ReturnStatus"]) != ReturnStatus.SUCCESS:
            kind = answer.attributes.get("mdcserrorkind", "")
            message = answer.data.get("ErrorMessage") or answer.attributes.get("mdcserrormessage")
            raise Refused(status, kind, message or "")
        return dict(answer.data)
