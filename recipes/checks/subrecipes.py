"""Finding the sub-recipes that a recipe runs, and those that contain themselves."""

from collections.abc import Callable, Iterable, Iterator

from graph.chart.recipe import Action, Interaction, Qualifier, Recipe
from graph.names import quote
from recipes.checks.context import every_action
from recipes.problems import Problem

Lookup = Callable[[str], Recipe | None]
"""Gives the recipe of a Work Master, or None for one that is not at hand."""


def self_containing(work_master_id: str, recipe: Recipe, lookup: Lookup) -> list[Problem]:
    """The actions of this recipe that lead to a Work Master which runs itself."""
    problems = []
    sound: set[str] = set()
    for path, called in sub_recipe_calls(recipe):
        trail = {work_master_id: iter([called])}
        while trail:
            current = next(reversed(trail))
            child = next(trail[current], None)
            if child is None:
                del trail[current]
                sound.add(current)
            elif child in trail:
                cycle = " -> ".join(map(quote, [*trail, child]))
                message = f"Work Master {quote(child)} contains itself: {cycle}"
                advice = "remove one of these calls, and repeat steps with a transition back"
                problems.append(Problem(f"{path}.work_master", f"{message}; {advice}"))
                break
            elif child not in sound:
                inner = lookup(child)
                trail[child] = iter([name for _, name in sub_recipe_calls(inner)] if inner else [])
    return problems


def sub_recipe_calls(recipe: Recipe) -> Iterator[tuple[str, str]]:
    """The path of each action that starts a sub-recipe, and the ID of that Work Master."""
    for path, action, _ in every_action(recipe):
        if runs_sub_recipe(action):
            yield path, action.work_master


def runs_sub_recipe(action: Action) -> bool:
    starts = action.interaction is Interaction.RECIPE and action.qualifier is not Qualifier.R
    return starts and bool(action.work_master)


def sub_recipes_of(master_ids: Iterable[str], lookup: Lookup) -> dict[str, Recipe | None]:
    """The recipes of these Work Masters, and of all that they run in turn, by their IDs."""
    found: dict[str, Recipe | None] = {}
    waiting = list(master_ids)
    for master_id in waiting:
        if master_id not in found:
            inner = found[master_id] = lookup(master_id)
            waiting += [called for _, called in sub_recipe_calls(inner)] if inner else []
    return found
