"""Finding jobs that wait for each other's equipment, so that none of them could ever go on."""

from collections import deque
from collections.abc import Iterator

from graph.job.claim import Claim
from graph.job.inputs import Deny
from graph.names import quote
from graph.resources.register import Register, Waiter

_LINKS_NAMED = 8


def closed_circle(register: Register, run_id: str) -> Deny | None:
    """The denial of this run's latest claim that closes a circle, if one does."""
    stuck = _stuck(register, run_id)
    claims = stuck[run_id].claims if run_id in stuck else ()
    for claim in sorted(claims, key=lambda each: -each.since):
        if links := _way_back(register, stuck, run_id, claim):
            named = ", which waits for ".join(links[:_LINKS_NAMED])
            more = ", and so on" * (len(links) > _LINKS_NAMED)
            reason = f"waiting would close a circle: {stuck[run_id].party} waits for {named}{more}"
            return Deny(claim.attempt, reason)
    return None


def _stuck(register: Register, run_id: str) -> dict[str, Waiter]:
    """Among this run and all that it waits for, those that can never be served, by run id."""
    waiters: dict[str, Waiter] = {}
    seen, unseen = {run_id}, [run_id]
    while unseen:
        if waiter := register.waiter(unseen.pop()):
            waiters[waiter.party.run] = waiter
            owners = {run for claim in waiter.claims for _, run in _owners(register, claim)}
            unseen += sorted(owners - seen)
            seen |= owners
    while hopeful := [
        run
        for run, waiter in waiters.items()
        if not any(_is_stuck(register, waiters, claim) for claim in waiter.claims)
    ]:
        for run in hopeful:
            del waiters[run]
    return waiters


def _is_stuck(register: Register, stuck: dict[str, Waiter], claim: Claim) -> bool:
    lost = [name for name, owner in _owners(register, claim) if owner in stuck]
    return len(lost) == len(claim.names) if claim.any_of else bool(lost)


def _way_back(register: Register, stuck: dict[str, Waiter], run_id: str, first: Claim) -> list[str]:
    """The shortest chain of resources and their owners from a claim back to its own run."""
    ways: deque[tuple[Claim, list[str]]] = deque([(first, [])])
    seen = set()
    while ways:
        claim, links = ways.popleft()
        for name, owner in _owners(register, claim) if _is_stuck(register, stuck, claim) else ():
            if owner in stuck and owner not in seen:
                seen.add(owner)
                further = [*links, f"{quote(name)}, owned by {stuck[owner].party}"]
                if owner == run_id:
                    return further
                ways += ((each, further) for each in stuck[owner].claims)
    return []


def _owners(register: Register, claim: Claim) -> Iterator[tuple[str, str]]:
    """Each resource of a claim that has an owner, with that owner's run."""
    for name in claim.names:
        if owner := register.resource(name).owner:
            yield name, owner.run
