"""The steps, branches and transitions of a draft, with the flow that they imply."""

from collections.abc import Iterator
from itertools import count
from typing import Any, NamedTuple

from marshmallow import ValidationError

from graph.chart.recipe import ALWAYS, Branch, BranchType, Recipe, Step, Transition
from graph.chart.routes import Routes
from graph.names import fold, quote
from recipes import fields
from recipes.checks import flow, names
from recipes.checks.context import CheckContext
from recipes.problems import Problem
from stepchord.editor.editing.draft import elements, folded, has_choice, index_of, listed
from stepchord.editor.editing.edits import EditRefused, Path
from stepchord.editor.editing.plain import find

Element = dict[str, Any]
_NAMING = {"steps": ("name",), "branches": ("name",), "transitions": ("source", "target")}


class Spot(NamedTuple):
    """Where a step or a branch stands in a leg."""

    branch: Element
    leg: list[str]
    position: int


def checked_name(name: str) -> str:
    try:
        return str(fields.name(name)).strip()
    except ValidationError as error:
        raise EditRefused(f"The name {error.messages[0]}.") from None


def is_always(transition: Element) -> bool:
    return str(transition.get("condition", ALWAYS)).strip().lower() in (ALWAYS, "true")


def priority(transition: Element) -> int:
    return int(found) if isinstance(found := transition.get("priority"), int | float) else 0


def is_selection(element: Element) -> bool:
    return has_choice(element, "type", BranchType.SELECTION)


class Chart:
    """A chart may be unsound, but its elements must have the keys that name things."""

    def __init__(self, data: dict[str, Any]) -> None:
        self.data = data
        self.remarks: list[str] = []
        for key, wanted in _NAMING.items():
            if not isinstance(data.get(key) or [], list):
                raise EditRefused(f"{key} is not a list. Mend that first.")
            for index, each in enumerate(listed(data, key)):
                if not (isinstance(each, dict) and all(folded(each.get(k)) for k in wanted)):
                    raise EditRefused(f"{key}[{index}] needs a {' and a '.join(wanted)} first.")
        for branch in self.branches:
            legs = branch.get("branches")
            if not isinstance(legs, list) or not all(
                isinstance(leg, list) and leg and all(map(folded, leg)) for leg in legs
            ):
                raise EditRefused(f"Give each leg of {quote(branch['name'])} its steps first.")

    @property
    def steps(self) -> list[Element]:
        return listed(self.data, "steps")

    @property
    def branches(self) -> list[Element]:
        return listed(self.data, "branches")

    @property
    def transitions(self) -> list[Element]:
        return listed(self.data, "transitions")

    def selected(self, at: Path) -> Element:
        if len(at) != 2 or at[0] not in _NAMING:
            raise EditRefused("Select a step, a transition or a branch first.")
        element: Element = find(self.data, at)
        return element

    def path_of(self, element: Element | None) -> Path:
        for key in _NAMING:
            if any(each is element for each in listed(self.data, key)):
                return key, index_of(self.data[key], element)
        return ()

    def named(self, name: str) -> Element:
        for each in (*self.steps, *self.branches):
            if fold(each["name"]) == fold(name):
                return each
        raise EditRefused(f"There is no step or branch {quote(name)}.")

    def new_name(self, wanted: str, stem: str) -> str:
        """The wanted name if it is free, or with none wanted the stem and a free number."""
        taken = {fold(each["name"]) for each in (*self.steps, *self.branches)}
        if not wanted:
            first = len(self.steps if stem == "Step" else self.branches) + 1
            return next(f"{stem}{n}" for n in count(first) if fold(f"{stem}{n}") not in taken)
        if fold(name := checked_name(wanted)) in taken:
            raise EditRefused(f"A step or a branch is named {quote(name)} already.")
        return name

    def add(self, key: str, index: int, element: Element) -> Element:
        if not self.data.get(key):
            self.data[key] = []
        self.data[key].insert(index, element)
        return element

    def discard(self, key: str, gone: list[Any]) -> None:
        """Remove these elements from a list of the recipe."""
        ids = set(map(id, gone))
        listed(self.data, key)[:] = [e for e in listed(self.data, key) if id(e) not in ids]

    def spot(self, name: str) -> Spot | None:
        for branch in self.branches:
            for leg in branch["branches"]:
                for position, member in enumerate(leg):
                    if fold(member) == fold(name):
                        return Spot(branch, leg, position)
        return None

    def follower(self, name: str) -> str | None:
        """The next step or branch in the same leg."""
        spot = self.spot(name)
        return next(iter(spot.leg[spot.position + 1 :]), None) if spot else None

    def inside(self, name: str) -> set[str]:
        """The folded names of a step or a branch, and of all that is in its legs."""
        legs = {fold(each["name"]): each["branches"] for each in self.branches}
        found, waiting = set(), [fold(name)]
        while waiting:
            if (each := waiting.pop()) not in found:
                found.add(each)
                waiting += (fold(member) for leg in legs.get(each, ()) for member in leg)
        return found

    def chooses(self, source: str, target: str) -> bool:
        """Whether a transition between these two chooses a leg of a selection."""
        spot = self.spot(target)
        if not spot or spot.position or not is_selection(spot.branch):
            return False
        return fold(spot.branch["name"]) == fold(source)

    def written_from(self, name: str) -> list[Element]:
        """The transitions from a step or a branch, in the order in which they are tried."""
        return sorted(
            (t for t in self.transitions if fold(t["source"]) == fold(name)), key=priority
        )

    def ways_out(self, name: str) -> list[Element]:
        """Like `written_from`, but without those that choose a leg."""
        return [t for t in self.written_from(name) if not self.chooses(name, t["target"])]

    def implied(self, name: str) -> str | None:
        """The next in the leg, if no transition joins the two, so that it follows at once."""
        follower = self.follower(name)
        joined = any(fold(t["target"]) == folded(follower) for t in self.written_from(name))
        return None if joined else follower

    def join(self, source: str, target: str, condition: str = "") -> Element:
        """Add a transition that is tried after the others from its source."""
        transition: Element = {"source": source, "target": target}
        written = self.written_from(source)
        if condition or (
            self.transitions
            and all("condition" in t for t in self.transitions)
            and any(map(is_always, self.transitions))
        ):
            transition["condition"] = condition or ALWAYS
        if written and priority(written[-1]) > 0:
            transition["priority"] = priority(written[-1])
        beside = written or [t for t in self.transitions if fold(t["target"]) == fold(source)][:1]
        if not beside and (spot := self.spot(source)):
            around = fold(spot.branch["name"])
            beside = [t for t in self.transitions if fold(t["target"]) == around][:1]
        last = max((index_of(self.transitions, t) for t in beside), default=len(self.transitions))
        return self.add("transitions", last + 1, transition)

    def leads(self, start: str, goal: str) -> bool:
        """Whether flow can come from one step or branch to another, or they are the same."""
        onward: dict[str, list[str]] = {}
        for source, target in self._arrows():
            onward.setdefault(fold(source), []).append(fold(target))
        found, waiting = set(), [fold(start)]
        while waiting:
            if (each := waiting.pop()) not in found:
                found.add(each)
                waiting += onward.get(each, ())
        return fold(goal) in found

    def _arrows(self) -> Iterator[tuple[str, str]]:
        yield from ((each["source"], each["target"]) for each in self.transitions)
        for branch in self.branches:
            onward = [t["target"] for t in self.ways_out(branch["name"])]
            onward += filter(None, [self.follower(branch["name"])])
            for leg in branch["branches"]:
                yield from zip([branch["name"], *leg], leg, strict=False)
                yield from ((leg[-1], target) for target in onward)

    def main_way(self, name: str) -> Element | None:
        """The transition by which flow goes on, as against looping back or turning aside.

        It is None if the next in the leg follows without one, or if there is no way out.
        """
        ways = self.ways_out(name)
        if follower := self.follower(name):
            return next((t for t in ways if fold(t["target"]) == fold(follower)), None)
        if len(ways) > 1:
            ways = [t for t in ways if not self.leads(t["target"], name)] or ways
        return next(iter(ways), None)

    def faults(self) -> list[Problem]:
        """What the check finds wrong with the names and the flow, whatever the conditions are."""
        recipe = Recipe(
            tuple(Step(each["name"], each.get("initial") is True) for each in self.steps),
            tuple(Transition(t["source"], t["target"]) for t in self.transitions),
            branches=tuple(
                Branch(
                    each["name"],
                    BranchType.SELECTION if is_selection(each) else BranchType.SIMULTANEOUS,
                    tuple(map(tuple, each["branches"])),
                    str(each.get("cancel_condition") or ""),
                )
                for each in self.branches
            ),
        )
        if misnamed := list(names.check(CheckContext(recipe))):
            return misnamed
        routes = Routes(recipe)
        return [*flow.crossings(recipe, routes), *flow.dead_parts(recipe, routes)]

    def guards_of(self, name: str) -> list[Element]:
        """The guards whose `steps` name this step or branch."""
        guards = elements(self.data, "guards")
        return [each for each in guards if fold(name) in map(folded, listed(each, "steps"))]
