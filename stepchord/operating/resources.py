"""Shared equipment: who has it, and who waits for it."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from graph.job.attempt import Attempt
from graph.job.claim import Claim
from graph.job.run import Run
from graph.names import quote
from graph.resources.register import ANY_STATION, Party, Resource, Waiter, waiter_of
from stepchord.operating.directions import isolated
from store.redis.database import Database
from store.redis.transaction import Transaction
from store.stations.shared_equipment import StoredRegister

_AHEAD_NAMED = 3


@dataclass(frozen=True, slots=True)
class Queued:
    job: Party
    priority: int
    paused: bool
    """Whether it is passed over for now."""
    wants: str
    """All that its acquire still lacks, in words."""
    seconds: float
    """How long it has waited."""


@dataclass(frozen=True, slots=True)
class ResourceView:
    name: str
    owner: Party | None
    since: int | None
    """The wall time at which its owner got it."""
    blocked: tuple[str, ...]
    """A sentence for each reason why nobody may have it next."""
    queue: tuple[Queued, ...]
    """In the order of service, with the paused jobs last."""
    queue_length: int


def resources(db: Database, listed: int | None = None, station: str = "") -> list[ResourceView]:
    """Every resource that a job has ever claimed, or a job of one station.

    Each has the first `listed` of its queue, or all of it.
    """
    tx = Transaction(db)
    register = StoredRegister(tx)

    def queued(name: str) -> Iterator[Queued]:
        for paused in (False, True):
            for waiter, claim in register.queue(name, paused=paused):
                waited = (tx.now.steady - claim.since) / 1000
                yield Queued(waiter.party, waiter.priority, paused, claim.wanted, waited)

    def view(resource: Resource) -> ResourceView:
        name, owner = resource.name, resource.owner
        queue = tuple(islice(queued(name), listed))
        since, blocked = resource.since if owner else None, tuple(_blocks(resource))
        return ResourceView(name, owner, since, blocked, queue, register.queue_length(name))

    names = register.used_by(station) if station else register.names()
    return [view(register.resource(name)) for name in names]


def standing(register: StoredRegister, run: Run) -> dict[str, str]:
    """For each acquire that a job waits in, by its attempt: who has what, and who is ahead."""
    if (waiter := waiter_of(run)) is None:
        return {}
    return {
        claim.attempt: "; ".join(_standing(register, waiter, claim, name) for name in claim.names)
        for claim in waiter.claims
    }


def turn(register: StoredRegister, run: Run, attempt: Attempt) -> str:
    """The same for one acquire, in fewer words. They can follow "waiting for"."""
    waiter = waiter_of(run)
    claim = next((each for each in run.agenda.claims if each.attempt == attempt.id), None)
    if waiter is None or claim is None:
        return "shared equipment"

    def words(name: str) -> str:
        resource = register.resource(name)
        facts = ["blocked until a station is released"] if resource.blocked else []
        if owner := resource.owner:
            facts.append(f"{isolated(owner.job_id)} at {isolated(owner.station)} has it")
        if not waiter.paused and (count := register.ahead_of(name, waiter, claim)):
            facts.append(f"{count} more {'is' if count == 1 else 'are'} ahead")
        return isolated(name) + (f" ({', and '.join(facts)})" if facts else "")

    return (" or " if claim.any_of else " and ").join(map(words, claim.names))


def _standing(register: StoredRegister, waiter: Waiter, claim: Claim, name: str) -> str:
    resource = register.resource(name)
    facts = [f"is owned by {resource.owner}"] if resource.owner else []
    facts += _blocks(resource)
    text = f"{quote(name)} {', and '.join(facts) or 'is free'}"
    if waiter.paused:
        return f"{text}, and this job is passed over until it resumes"
    if not (count := register.ahead_of(name, waiter, claim)):
        return text if resource.is_free else f"{text}, and this job is next"
    named = [str(each.party) for each, _ in islice(register.queue(name), min(count, _AHEAD_NAMED))]
    more = f" and {count - len(named)} more" if count > len(named) else ""
    return f"{text}, and ahead of this job {'is' if count == 1 else 'are'} {', '.join(named)}{more}"


def _blocks(resource: Resource) -> Iterator[str]:
    for station, reason in resource.blocked.items():
        which = "a station that uses it" if station == ANY_STATION else f"station {quote(station)}"
        yield f"stays taken until {which} is released ({reason})"
