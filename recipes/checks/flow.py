"""Checks on where flow can and cannot go, whatever the conditions are."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

from graph.chart.recipe import Branch, BranchType, Leave, Recipe
from graph.chart.routes import Place, Placement, Routes
from graph.names import quote
from recipes.problems import Problem


def legs_around(routes: Routes, name: str) -> Iterator[Placement]:
    """The simultaneous legs around a step or a branch, from the innermost outwards."""
    while placement := routes.parallel_placement(name):
        yield placement
        name = placement.branch.name


def ended_by(routes: Routes, place: Place) -> Branch | None:
    """The simultaneous branch whose leg is finished when this step or branch is done, if any."""
    is_last = routes.leads_nowhere(routes.exits[place][0].target)
    placement = routes.parallel_placement(place.name) if is_last else None
    return placement.branch if placement else None


def left_with(routes: Routes, place: Place) -> Place | None:
    """The branch with `leave: together` whose transition this step or branch stays active for."""
    found = None
    while (branch := ended_by(routes, place)) and branch.leave is Leave.TOGETHER:
        found = place = routes.entry(branch.name)
    return found


def crossings(recipe: Recipe, routes: Routes) -> Iterator[Problem]:
    """Find the transitions that lead into or out of a leg of a simultaneous branch."""

    def legs(name: str) -> list[tuple[str, int]]:
        return [(placement.branch.name, placement.leg) for placement in legs_around(routes, name)]

    for index, transition in enumerate(recipe.transitions):
        source, target = legs(transition.source), legs(transition.target)
        if source == target:
            continue
        if left := [leg for leg in source if leg not in target]:
            branch, advice = left[-1][0], "let the leg end, and lead on from the branch itself"
        else:
            branch = next(name for name, leg in reversed(target) if (name, leg) not in source)
            advice = "lead to the branch itself, which starts every leg"
        yield Problem(
            f"transitions[{index}]",
            f"{quote(transition.source)} -> {quote(transition.target)} crosses the boundary of "
            f"a leg of simultaneous branch {quote(branch)}; {advice}",
        )
    for index, step in enumerate(recipe.steps):
        if step.initial and (placement := routes.parallel_placement(step.name)):
            yield Problem(
                f"steps[{index}].initial",
                f"the initial step is inside simultaneous branch {quote(placement.branch.name)}; "
                "add an initial step that leads to the branch",
            )


def dead_parts(recipe: Recipe, routes: Routes) -> Iterator[Problem]:
    """Find the steps that nothing leads to, and the legs that can never reach their end."""
    sources: defaultdict[Place | None, list[Place]] = defaultdict(list)
    for place, exits in routes.exits.items():
        for way in exits:
            sources[way.target].append(place)

    def following(place: Place) -> list[Place]:
        targets = [way.target for way in routes.exits[place] if way.target]
        return [*targets, *routes.legs.get(place, ())]

    outermost = [placement.branch.name for placement in legs_around(routes, routes.initial.name)][
        -1:
    ]
    reached = _closure([routes.initial, *map(routes.entry, outermost)], following)
    for index, step in enumerate(recipe.steps):
        if step.name and routes.entry(step.name) not in reached:
            message = f"step {quote(step.name)} is unreachable; lead a transition to it"
            yield Problem(f"steps[{index}]", message)

    finishing = _closure(sources[None], lambda place: sources[place])
    for index, branch in enumerate(recipe.branches):
        around = [branch, *(placement.branch for placement in legs_around(routes, branch.name))]
        if branch.type is BranchType.SELECTION or any(each.cancel_condition for each in around):
            continue
        for number, leg in enumerate(branch.legs):
            if routes.entry(leg[0]) not in finishing:
                yield Problem(
                    f"branches[{index}].branches[{number}]",
                    f"this leg of {quote(branch.name)} cannot finish: every way leads back into "
                    "it; add a last step with no transition out, or a cancel_condition",
                )


def _closure(start: Iterable[Place], onward: Callable[[Place], Iterable[Place]]) -> set[Place]:
    waiting = list(start)
    found = set(waiting)
    while waiting:
        fresh = set(onward(waiting.pop())) - found
        found |= fresh
        waiting += fresh
    return found
