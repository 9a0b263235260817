"""Where flow can go from each place of a recipe.

A recipe leaves much unsaid: neighbours in a leg follow each other, a selection's leg without a
transition counts as `always`, the end of a leg returns to its branch. Here all of that becomes
plain exits, so that the evolution, the checks and the drawings read one graph.

A selection is two places, where it chooses and where its legs merge. A simultaneous branch is
one place, which flow occupies for as long as its legs run.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum

from graph.chart.recipe import ALWAYS, Branch, BranchType, Recipe
from graph.names import fold


class Kind(StrEnum):
    STEP = "step"
    CHOICE = "choice"
    MERGE = "merge"
    FORK = "fork"


@dataclass(frozen=True, slots=True)
class Place:
    """Where flow can stay: a step, a selection's start or end, or a simultaneous branch."""

    kind: Kind
    name: str


@dataclass(frozen=True, slots=True)
class Exit:
    """One way out of a place."""

    target: Place | None
    """None means the end of the simultaneous leg that the place is in, or else of the chart."""
    condition: str = ALWAYS
    transition: int | None = None
    """The index in the recipe's transitions; None for an exit that the structure implies."""


@dataclass(frozen=True, slots=True)
class Placement:
    """Where a step or a branch stands inside a branch: in which leg, and how far down it."""

    branch: Branch
    leg: int
    position: int


class Routes:
    """The exits of every place, in the order in which they are tried.

    The recipe's names must already have been checked to be known and unique.
    """

    def __init__(self, recipe: Recipe) -> None:
        self._entries = {fold(step.name): Place(Kind.STEP, step.name) for step in recipe.steps}
        self._placements: dict[str, Placement] = {}
        for branch in recipe.branches:
            kind = Kind.FORK if branch.type is BranchType.SIMULTANEOUS else Kind.CHOICE
            self._entries[fold(branch.name)] = Place(kind, branch.name)
            for leg, names in enumerate(branch.legs):
                for position, name in enumerate(names):
                    self._placements[fold(name)] = Placement(branch, leg, position)

        written: defaultdict[str, list[Exit]] = defaultdict(list)
        for index, transition in sorted(enumerate(recipe.transitions), key=lambda t: t[1].priority):
            target = self.entry(transition.target)
            written[fold(transition.source)].append(Exit(target, transition.condition, index))

        self.initial = next(self.entry(step.name) for step in recipe.steps if step.initial)
        self.exits: dict[Place, tuple[Exit, ...]] = {}
        self.legs: dict[Place, tuple[Place, ...]] = {}
        """The first place of each leg of a branch."""
        for step in recipe.steps:
            self._route(self.entry(step.name), written[fold(step.name)])
        for branch in recipe.branches:
            self._route_branch(branch, written[fold(branch.name)])

    def entry(self, name: str) -> Place:
        """The place that a transition to this step or branch arrives at."""
        return self._entries[fold(name)]

    def placement(self, name: str) -> Placement | None:
        """Where a step or a branch stands in the branch around it, or None if it is in none."""
        return self._placements.get(fold(name))

    def parallel_placement(self, name: str) -> Placement | None:
        """Like `placement`, but for the innermost simultaneous branch around it."""
        placement = self.placement(name)
        while placement and placement.branch.type is BranchType.SELECTION:
            placement = self.placement(placement.branch.name)
        return placement

    def names_around(self, name: str) -> Iterator[str]:
        """The folded name of a step or a branch, and then of each branch that it is inside."""
        yield fold(name)
        while placement := self.placement(name):
            name = placement.branch.name
            yield fold(name)

    def leads_nowhere(self, target: Place | None) -> bool:
        """Whether flow that goes to this place ends its leg or its chart, with nothing to wait for.

        That is so at the end of a selection which has nothing after it.
        """
        while target and target.kind is Kind.MERGE and self.exits[target][0].transition is None:
            target = self.exits[target][0].target
        return target is None

    def _route_branch(self, branch: Branch, written: list[Exit]) -> None:
        place = self.entry(branch.name)
        heads = self.legs[place] = tuple(self.entry(leg[0]) for leg in branch.legs)
        if place.kind is Kind.FORK:
            self._route(place, written)
            return
        chosen = {way.target for way in written}.intersection(heads)
        self.exits[place] = (
            *(way for way in written if way.target in chosen),
            *(Exit(head) for head in heads if head not in chosen),
        )
        self._route(Place(Kind.MERGE, branch.name), [w for w in written if w.target not in chosen])

    def _route(self, place: Place, written: list[Exit]) -> None:
        placement = self.placement(place.name)
        following = (
            placement.branch.legs[placement.leg][placement.position + 1 : placement.position + 2]
            if placement
            else ()
        )
        if following:
            neighbour = self.entry(following[0])
            if all(way.target != neighbour for way in written):
                written = [*written, Exit(neighbour)]
        elif not written:
            in_selection = placement and placement.branch.type is BranchType.SELECTION
            written = [
                Exit(
                    Place(Kind.MERGE, placement.branch.name) if placement and in_selection else None
                )
            ]
        self.exits[place] = tuple(written)
