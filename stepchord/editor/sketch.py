"""The chart of a recipe that may have errors, as it will halfway through any change.

The layout needs sound names and nesting. So it is given a mended copy of the recipe, in which a
stand-in step takes the place of whatever is missing or out of reach. Each symbol then gets a
`data-at`, which is the path of what it stands for in the real recipe, such as `steps/2`.
"""

from collections.abc import Iterator
from itertools import count
from typing import Any

from graph.chart.chart import Chart
from graph.chart.recipe import Branch, Hook, Recipe, Step, Transition
from graph.chart.routes import Kind, Routes
from graph.copying import replace
from graph.names import fold
from recipes.schemas import RecipeSchema
from stepchord.drawing.layout import lay_out
from stepchord.drawing.markup import document
from stepchord.drawing.shapes import Bounds, Box, Group

_NAMELESS = "(no name)"
_SCHEMA = RecipeSchema()


def sketch(data: Any) -> str:
    """The SVG of `stepchord.drawing.svg`, with a `data-at` and a `.hit` area for each element.

    A stand-in has the class `missing`. A transition that a branch only implies is at
    `implied/SOURCE/TARGET`, where both are paths.
    """
    mended = _Mended(_SCHEMA.read(data, "", []))
    sheet = lay_out(Chart(mended.recipe))
    mended.label(sheet)
    return document(sheet)


class _Mended:
    def __init__(self, draft: Recipe) -> None:
        self._paths: dict[str, str] = {}
        """The path of each step and branch, by its folded name in the mended recipe."""
        self._stand_ins: set[str] = set()
        self._steps = [
            replace(step, name=self._claim(step.name, f"steps/{index}"))
            for index, step in enumerate(draft.steps)
        ]
        branches = [
            replace(branch, name=self._claim(branch.name, f"branches/{index}"))
            for index, branch in enumerate(draft.branches)
        ]
        self._around: dict[str, str] = {}
        branches = [self._with_sound_legs(branch) for branch in branches]
        transitions = [
            replace(
                each,
                source=self._known(each.source, f"transitions/{index}"),
                target=self._known(each.target, f"transitions/{index}"),
            )
            for index, each in enumerate(draft.transitions)
        ]
        actions = tuple(
            replace(action, step=self._step_for(action.step, f"actions/{index}"))
            for index, action in enumerate(draft.actions)
        )
        if not self._steps:
            self._stand_in("(no steps)", "")
        self._unmarked = not any(step.initial for step in self._steps)
        if self._unmarked:
            self._steps[0] = replace(self._steps[0], initial=True)
        recipe = replace(draft, steps=tuple(self._steps), branches=tuple(branches), actions=actions)
        routes = Routes(replace(recipe, transitions=tuple(transitions)))
        transitions = [self._within_leg(routes, each, n) for n, each in enumerate(transitions)]
        self._transitions = [f"transitions/{index}" for index in range(len(transitions))]
        recipe = replace(recipe, steps=tuple(self._steps), transitions=tuple(transitions))
        self.recipe = replace(recipe, transitions=(*transitions, *self._implied(recipe)))

    def label(self, sheet: Group) -> None:
        """Give each symbol of the mended recipe the path of its element."""
        recipe = self.recipe
        actions = [f"actions/{index}" for index in range(len(recipe.actions))]
        actions += (f"{h}/{n}" for h in Hook for n in range(len(recipe.hooks.get(h, ()))))
        signals = {each.name: index for index, each in enumerate(recipe.signals or ())}
        guards = count()
        for group in _groups(sheet):
            for row in _groups(group):
                if row.role == "action":
                    row.data["at"] = actions[int(row.data["action-index"])]
            match group.role:
                case "step" | "branch":
                    at = self._paths[fold(group.data["name"])]
                case "transition":
                    at = self._transitions[int(group.data["index"])]
                case "signal":
                    at = f"signals/{signals[group.data['signal']]}"
                case "guard":
                    at = f"guards/{next(guards)}"
                case _:
                    continue
            self._mark(group, at)

    def _mark(self, group: Group, at: str) -> None:
        group.data["at"] = at
        group.parts[:0] = [Box("hit", area) for area in _areas(group)]
        if group.role == "step" and self._unmarked:
            group.parts = [part for part in group.parts if part.role != "initial"]
        if at.startswith("implied"):
            group.role, group.title = "implied", "No transition is written here"
        elif fold(group.data.get("name", "")) in self._stand_ins:
            group.role += " missing"

    def _claim(self, name: str, path: str) -> str:
        """A name that nothing else has: this one, or else this one with a number."""
        free = name = name or _NAMELESS
        numbers = count(2)
        while fold(free) in self._paths:
            free = f"{name} ({next(numbers)})"
        self._paths[fold(free)] = path
        return free

    def _stand_in(self, name: str, path: str) -> str:
        """Add a step that is not in the recipe, for the element at `path` that needs it."""
        self._steps.append(Step(name := self._claim(name, path)))
        self._stand_ins.add(fold(name))
        return name

    def _known(self, name: str, path: str) -> str:
        return name if fold(name) in self._paths else self._stand_in(name, path)

    def _step_for(self, name: str, path: str) -> str:
        is_branch = self._paths.get(fold(name), "").startswith("branches")
        if is_branch and fold(name) not in self._stand_ins:
            return self._stand_in(name, path)
        return self._known(name, path)

    def _with_sound_legs(self, branch: Branch) -> Branch:
        """No leg is empty, nothing is in two legs, and no branch is inside itself."""
        path, outer = self._paths[fold(branch.name)], [fold(branch.name)]
        while outer[-1] in self._around:
            outer.append(self._around[outer[-1]])

        def member(name: str) -> str:
            placed = fold(name) in self._around or fold(name) in outer
            name = self._stand_in(name, path) if placed else self._known(name, path)
            self._around[fold(name)] = outer[0]
            return name

        legs = (tuple(map(member, leg or ("",))) for leg in branch.legs or ((),))
        return replace(branch, legs=tuple(legs))

    def _within_leg(self, routes: Routes, transition: Transition, index: int) -> Transition:
        """A transition into or out of a simultaneous leg leads to a stand-in for its target."""
        source, target = map(routes.parallel_placement, (transition.source, transition.target))
        if (source and (source.branch.name, source.leg)) == (
            target and (target.branch.name, target.leg)
        ):
            return transition
        stand_in = self._stand_in(f"to {transition.target}", f"transitions/{index}")
        return replace(transition, target=stand_in)

    def _implied(self, recipe: Recipe) -> Iterator[Transition]:
        """The transitions that the legs imply, written out so that they can be selected."""
        last = max((each.priority for each in recipe.transitions), default=0)
        for place, ways in Routes(recipe).exits.items():
            for way in ways:
                if way.transition is None and way.target and way.target.kind is not Kind.MERGE:
                    ends = fold(place.name), fold(way.target.name)
                    if self._stand_ins.isdisjoint(ends):
                        self._transitions.append(
                            "/".join(("implied", *map(self._paths.__getitem__, ends)))
                        )
                        yield Transition(place.name, way.target.name, priority=last)


def _groups(group: Group) -> list[Group]:
    return [part for part in group.parts if isinstance(part, Group)]


def _areas(group: Group) -> Iterator[Bounds]:
    """Where a tap selects a symbol. A branch has an area for its name, and one for each rail."""
    if group.role == "step":
        own = [Group("", parts=group.parts[:1])]
    elif group.role == "branch":
        named = [part for part in group.parts if part.role in ("caption", "cancel", "note")]
        own = [Group("", parts=named), *_groups(group)]
    else:
        own = [group]
    for each in own:
        left, top, right, bottom = each.bounds()
        yield Bounds(left - 6, top - 5, right + 6, bottom + 5)
