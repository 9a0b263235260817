"""The check for sub-recipes that contain themselves."""

from collections.abc import Callable, Iterator

from graph.chart.recipe import Interaction, Qualifier, Recipe
from graph.names import quote
from recipes.checks.context import every_action
from recipes.problems import Problem


def self_containing(
    work_master_id: str, recipe: Recipe, lookup: Callable[[str], Recipe | None]
) -> list[Problem]:
    """The actions of this recipe that lead to a Work Master which runs itself.

    `lookup` gives the recipes of the other Work Masters, or None for one that is not stored.
    """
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
        starts = action.interaction is Interaction.RECIPE and action.qualifier is not Qualifier.R
        if starts and action.work_master:
            yield path, action.work_master
