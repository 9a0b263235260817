"""What the plant knows of its shared equipment. `Resource` and `Waiter` are stored."""

from collections.abc import Iterator
from typing import Protocol

from msgspec import Struct, field

from graph.job.claim import Claim
from graph.job.run import Run
from graph.names import quote

ANY_STATION = ""
"""In `Resource.blocked`, it says that the release of any station that has used it will do."""


class Party(Struct, frozen=True):
    """A job that owns a resource, or waits for one."""

    run: str
    station: str
    job_id: str

    def __str__(self) -> str:
        return f"job {quote(self.job_id)} at {quote(self.station)}"


class Resource(Struct, frozen=True, omit_defaults=True):
    name: str
    """As it was first spelled. Names ignore letter case."""
    owner: Party | None = None
    since: int = 0
    """The wall time at which its owner got it."""
    blocked: dict[str, str] = field(default_factory=dict)
    """Why it may still be running, for each station that must be released before it is free."""

    @property
    def is_free(self) -> bool:
        return self.owner is None and not self.blocked


class Waiter(Struct, frozen=True, omit_defaults=True):
    """All that one job waits for. It is a copy, so that a queue can be read without the jobs."""

    party: Party
    claims: tuple[Claim, ...]
    priority: int = 0
    serial: int = 0
    paused: bool = False

    def place(self, claim: Claim) -> str:
        """A text by which claims sort into the order in which they are served."""
        order = (1 << 64) - self.priority, claim.since, self.serial
        return "{:020d}:{:015d}:{:012d}:".format(*order) + f"{claim.attempt}:{self.party.run}"


class Register(Protocol):
    """The resources and their queues, with the changes made so far in one commit."""

    def resource(self, name: str) -> Resource:
        """The resource of this name. One that nobody has used yet is free."""

    def save(self, resource: Resource) -> None: ...

    def waiter(self, run_id: str) -> Waiter | None: ...

    def save_waiter(self, run_id: str, waiter: Waiter | None) -> None: ...

    def queue(self, name: str) -> Iterator[tuple[Waiter, Claim]]:
        """The claims on a resource in their order, without those of paused jobs."""

    def used_by(self, station: str) -> list[str]:
        """The names of the resources that a station's jobs have ever claimed."""


def party_of(run: Run) -> Party:
    return Party(run.id, run.station, run.order.job_id)


def waiter_of(run: Run) -> Waiter | None:
    if not (claims := run.agenda.claims):
        return None
    paused = run.frozen_at is not None
    return Waiter(party_of(run), claims, run.order.priority, run.serial, paused)
