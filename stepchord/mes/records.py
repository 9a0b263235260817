"""What a station tells an MES, and how each is read from the wire."""

from dataclasses import dataclass, field
from typing import Any

from graph.job.lifecycle import FINISHED, LEVELS

_FINISHED = {LEVELS[state][0][0] for state in FINISHED}


@dataclass(frozen=True, slots=True)
class JobState:
    """A job's state. `JobState(4, "Interrupted", "Held")` prints as `Interrupted/Held`."""

    number: int
    name: str
    substate: str = ""

    @property
    def finished(self) -> bool:
        """Whether the job is Ended or Aborted, and so has its result."""
        return self.number in _FINISHED

    def __str__(self) -> str:
        return f"{self.name}/{self.substate}" if self.substate else self.name


@dataclass(frozen=True, slots=True)
class JobResponse:
    """A job's response. `data` is the response as it came.

    `id` differs between two jobs that had the same `job_id`.
    """

    id: str
    job_id: str
    state: JobState
    outcome: str
    """How the job ended. It is empty until the job has finished."""
    reason: str
    variables: dict[str, Any]
    steps: list[dict[str, Any]]
    data: dict[str, Any] = field(repr=False)


@dataclass(frozen=True, slots=True)
class ListedJob:
    job_id: str
    state: JobState
    has_result: bool


@dataclass(frozen=True, slots=True)
class StateIndex:
    """A station's list of jobs. `data` is the index as it was sent.

    `halted` says why the station starts no further job, and is empty unless it has halted.
    """

    seq: int
    published_at: str
    halted: str
    jobs: tuple[ListedJob, ...]
    data: dict[str, Any] = field(repr=False)


@dataclass(frozen=True, slots=True)
class Resync:
    seq: int | None
    """The sequence number of the index that was read, or None if the broker had no index."""
    gap: bool
    """Whether indexes have been published that this client did not read."""
    taken: int
    """How many results were handed over and cleared."""


def read_response(data: dict[str, Any]) -> JobResponse:
    values = {item["ID"]: item.get("Value") for item in data.get("JobResponseData") or ()}
    levels = data["JobState"]
    return JobResponse(
        id=data["JobResponseID"],
        job_id=data["JobOrderID"],
        state=JobState(levels[0]["StateNumber"], *(each["StateText"]["Text"] for each in levels)),
        outcome=values.get("outcome") or "",
        reason=values.get("reason") or "",
        variables=values.get("variables") or {},
        steps=values.get("steps") or [],
        data=data,
    )


def read_index(data: dict[str, Any]) -> StateIndex:
    jobs = tuple(map(_read_listed, data["jobs"]))
    return StateIndex(data["seq"], data["published_at"], data.get("halted") or "", jobs, data)


def _read_listed(entry: dict[str, Any]) -> ListedJob:
    levels = entry["state"]
    state = JobState(levels[0]["state_number"], *(each["state_text"]["text"] for each in levels))
    return ListedJob(entry["job_order_id"], state, entry["has_result"])
