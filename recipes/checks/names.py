"""Checks that the names of steps and branches are known, unique, and nested as a tree."""

from collections.abc import Iterator

from graph.chart.recipe import Recipe
from graph.names import fold, quote
from recipes.checks.context import CheckContext, doubled
from recipes.problems import Problem

DEEPEST_BRANCH = 32


def check(context: CheckContext) -> Iterator[Problem]:
    recipe = context.recipe
    defined = [
        *((f"steps[{index}].name", step.name) for index, step in enumerate(recipe.steps)),
        *((f"branches[{index}].name", each.name) for index, each in enumerate(recipe.branches)),
    ]
    yield from doubled(defined)
    known = {fold(name): name for _, name in defined if name}
    for path, name in _references(recipe):
        if fold(name) not in known:
            yield context.unknown(path, "step", name, known.values())
    yield from _initial_step(recipe)
    yield from _legs(recipe)


def _members(recipe: Recipe) -> Iterator[tuple[str, str, str]]:
    for index, branch in enumerate(recipe.branches):
        for number, leg in enumerate(branch.legs):
            for position, name in enumerate(leg):
                yield f"branches[{index}].branches[{number}][{position}]", name, branch.name


def _references(recipe: Recipe) -> Iterator[tuple[str, str]]:
    for index, transition in enumerate(recipe.transitions):
        yield f"transitions[{index}].source", transition.source
        yield f"transitions[{index}].target", transition.target
    yield from ((path, name) for path, name, _ in _members(recipe))


def _initial_step(recipe: Recipe) -> Iterator[Problem]:
    initial = [(index, step) for index, step in enumerate(recipe.steps) if step.initial]
    if not initial:
        yield Problem("steps", 'no step is initial; give the first one "initial": true')
    for index, _ in initial[1:]:
        message = f"{quote(initial[0][1].name)} is the initial step already"
        yield Problem(f"steps[{index}].initial", f"{message}; mark only one")


def _legs(recipe: Recipe) -> Iterator[Problem]:
    placements: dict[str, str] = {}
    parents: dict[str, str] = {}
    for path, name, branch_name in _members(recipe):
        parents.setdefault(fold(name), fold(branch_name))
        if (placement := placements.setdefault(fold(name), path)) != path:
            yield Problem(
                path, f"{quote(name)} already stands at {placement}; keep it in one place"
            )

    for index, branch in enumerate(recipe.branches):
        path = f"branches[{index}].branches"
        if not branch.legs:
            yield Problem(path, "a branch needs at least one leg; add a list of steps")
        for number, leg in enumerate(branch.legs):
            if not leg:
                yield Problem(
                    f"{path}[{number}]", "a leg needs at least one step; name one, or remove it"
                )
        around = [fold(branch.name)]
        while around[-1] in parents and len(around) <= DEEPEST_BRANCH:
            around.append(parents[around[-1]])
            if around[-1] in around[:-1]:
                break
        if around[0] in around[1:]:
            yield Problem(
                path, f"branch {quote(branch.name)} contains itself; take it out of its legs"
            )
        elif len(around) > DEEPEST_BRANCH:
            message = f"branches are nested more than {DEEPEST_BRANCH} deep"
            yield Problem(path, f"{message}; move the inner ones to a sub-recipe")
