"""From a Work Master's data to a recipe that is fit to run."""

import re
from typing import Any

from graph.chart.recipe import Recipe
from graph.limits import RECIPE_ELEMENTS
from graph.names import fold
from recipes.checks import check
from recipes.fields import normalize_key
from recipes.plain import UnreadableError, non_json_values
from recipes.problems import MOST_PROBLEMS, Problem, RecipeError, errors_in, limited
from recipes.schemas import RecipeSchema

DATASCHEMA = "https://aschamberger.github.io/schemas/microdcs/sfc-recipe/v1.0.0/"
# An action cannot be judged without its qualifier and interaction, nor legs without a member.
_SPOILS_ITS_OWNER = re.compile(r"\.(qualifier|interaction)$|(?<=\.branches)(\[\d+\])+$")


def read_recipe(data: object) -> Recipe:
    """Return the recipe, or raise a RecipeError with all its errors. Warnings are ignored."""
    recipe, problems = inspect_recipe(data)
    if recipe is None:
        raise RecipeError(errors_in(problems))
    return recipe


def inspect_recipe(data: object) -> tuple[Recipe | None, list[Problem]]:
    """Return the recipe, or None if it has errors, together with its errors and warnings."""
    recipe, problems = read_draft(data)
    return None if errors_in(problems) else recipe, problems


def read_draft(data: object) -> tuple[Recipe | None, list[Problem]]:
    """As much of the recipe as can be read, fit to run or not, and its errors and warnings."""
    try:
        foreign = non_json_values(data)
    except UnreadableError as error:
        return None, [error.problem]
    schema = RecipeSchema()
    if schema.count(data) > RECIPE_ELEMENTS:
        message = (
            f"a recipe may have at most {RECIPE_ELEMENTS} steps, transitions and other elements"
        )
        return None, [Problem("", f"{message}; move some to a sub-recipe")]
    problems: list[Problem] = []
    recipe = schema.read(data, "", problems)
    problems += _apart_from(problems, foreign)
    if not problems:
        return recipe, check(recipe, source=data)
    if recipe.steps and len(problems) <= MOST_PROBLEMS:
        problems += _apart_from(problems, errors_in(check(recipe, complete=False)))
    return recipe, limited(problems)


def _apart_from(known: list[Problem], further: list[Problem]) -> list[Problem]:
    """Those of the `further` problems that do not merely follow from a value already refused."""
    refused = {_SPOILS_ITS_OWNER.sub("", problem.path) for problem in known}

    def echoes(path: str) -> bool:
        return any(path[: end.start()] in refused for end in re.finditer(r"[.\[]|$", path))

    return [problem for problem in further if not echoes(problem.path)]


def parameter_descriptions(data: Any) -> dict[str, str]:
    """The `description` of each parameter that has one, by its folded name, in a sound recipe."""

    def value(element: dict[str, Any], key: str) -> Any:
        return next((v for k, v in element.items() if normalize_key(k) == key), None)

    parameters = value(data, "parameters") or ()
    return {fold(value(p, "name")): text for p in parameters if (text := value(p, "description"))}
