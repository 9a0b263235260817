"""Handing shared equipment from job to job.

The arbiter is told of each change of a job, and then settles: it grants and denies claims until no
waiting job could be served, and no jobs wait for each other in a circle. All of that happens in the
commit of the change that caused it, so a resource is never between two owners.
"""

from collections.abc import Callable, Sequence
from typing import Any

from graph.copying import replace
from graph.job.effects import Effect, StopFailed
from graph.job.inputs import Deny, Grant
from graph.job.notes import JournalEntry, ResourcesGivenUp
from graph.job.run import Run
from graph.names import fold
from graph.resources.circles import closed_circle
from graph.resources.register import ANY_STATION, Party, Register, Waiter, party_of, waiter_of

Tell = Callable[[str, Grant | Deny], bool]
"""Applies an input to the run with this id, and reports that change to `Arbiter.follow`.

It returns False if the run is gone or damaged.
"""


class Arbiter:
    def __init__(self, register: Register, clock: Callable[[], int]) -> None:
        """`clock` gives the wall time."""
        self._register, self._clock = register, clock
        self._on_offer: dict[str, None] = {}
        """The folded names of the resources that somebody in their queue may be able to take."""
        self._suspects: dict[str, None] = {}
        """The runs that may have closed a circle."""

    def follow(self, before: Run, after: Run, effects: Sequence[Effect]) -> None:
        """Bring the owners and the queues in line with one change of a job."""
        for effect in effects:
            match effect:
                case StopFailed(reason):
                    for name in before.resources:
                        self._block(name, after.station, f"{party_of(after)}: {reason}")
                case JournalEntry(note=ResourcesGivenUp(tuple(names))):
                    for name in names:
                        self._free(name, after.id)
        if (waiter := waiter_of(after)) != waiter_of(before):
            self._register.save_waiter(after.id, waiter)
            for claim in waiter.claims if waiter else ():
                self._on_offer |= dict.fromkeys(map(fold, claim.names))
        if waiter and after.resources and (waiter, after.resources) != _standing(before):
            self._suspects[after.id] = None

    def settle(self, tell: Tell) -> None:
        """Grant and deny all that can be."""
        while self._on_offer or self._suspects:
            if served := self._next_served():
                self._grant(*served, tell)
            elif self._suspects:
                run_id, _ = self._suspects.popitem()
                if denial := closed_circle(self._register, run_id):
                    self._suspects[run_id] = None
                    self._tell(tell, run_id, denial)

    def block_all(self, station: str, reason: str) -> None:
        """Hand out nothing that a station has ever used, until that station is released."""
        for name in self._register.used_by(station):
            self._block(name, station, reason)

    def release(self, station: str) -> None:
        """Somebody has checked a halted station's equipment, so what it kept taken is free."""
        for name in self._register.used_by(station):
            blocked = self._register.resource(name).blocked
            rest = {by: why for by, why in blocked.items() if by not in (station, ANY_STATION)}
            if rest != blocked:
                self._change(name, blocked=rest)

    def discard(self, station: str, run_id: str, reason: str) -> bool:
        """Forget a run whose record is lost, and return whether it owned anything.

        What it owned stays taken until its station is released.
        """
        self._register.save_waiter(run_id, None)
        resources = map(self._register.resource, self._register.used_by(station))
        owned = [each.name for each in resources if each.owner and each.owner.run == run_id]
        for name in owned:
            self._block(name, station, reason)
            self._free(name, run_id)
        return bool(owned)

    def _next_served(self) -> tuple[Party, tuple[str, ...]] | None:
        """The job with the foremost claim that can be met now, and the resources that meet it."""

        def is_free(name: str) -> bool:
            return self._register.resource(name).is_free

        candidates = {}
        for name in tuple(self._on_offer):
            for waiter, claim in self._register.queue(name) if is_free(name) else ():
                if names := claim.choose(is_free):
                    candidates[waiter.place(claim)] = waiter.party, names
                    break
            else:
                del self._on_offer[name]
        return candidates[min(candidates)] if candidates else None

    def _grant(self, party: Party, names: tuple[str, ...], tell: Tell) -> None:
        for name in names:
            self._change(name, owner=party, since=self._clock())
        if not self._tell(tell, party.run, Grant(names)):
            for name in names:
                self._free(name, party.run)

    def _tell(self, tell: Tell, run_id: str, verdict: Grant | Deny) -> bool:
        """A job that cannot be told leaves the queues, so that it holds nobody up."""
        if not (told := tell(run_id, verdict)):
            self._register.save_waiter(run_id, None)
        return told

    def _free(self, name: str, run_id: str) -> None:
        if (owner := self._register.resource(name).owner) and owner.run == run_id:
            self._change(name, owner=None)

    def _block(self, name: str, station: str, reason: str) -> None:
        self._change(name, blocked={station: reason} | self._register.resource(name).blocked)

    def _change(self, name: str, **changes: Any) -> None:
        self._register.save(resource := replace(self._register.resource(name), **changes))
        if resource.is_free:
            self._on_offer[fold(name)] = None


def _standing(run: Run) -> tuple[Waiter | None, tuple[str, ...]]:
    return waiter_of(run), run.resources
