"""What can be known to be wrong with a recipe before it moves a machine."""

from graph.recipe import Recipe
from graph.routes import Routes
from recipes.checks import actions, conditions, flow, names, timing, values, writers
from recipes.checks.subject import Subject
from recipes.checks.subrecipes import self_containing
from recipes.problems import Problem, Severity

__all__ = ["check", "self_containing"]


def check(recipe: Recipe, *, complete: bool = True) -> list[Problem]:
    """Every error, then every warning.

    Flow is followed only once the names that make it up are sound. A recipe that is not
    `complete` lost some fields in reading, so nothing is concluded from their absence.
    """
    subject = Subject(recipe)
    problems = list(names.check(subject))
    routes = None if problems else Routes(recipe)
    problems += [*actions.check(subject), *conditions.check(subject), *values.check(recipe)]
    if routes:
        crossings = list(flow.crossings(recipe, routes))
        problems += [*crossings, *flow.dead_parts(recipe, routes)]
        if complete and not crossings:
            problems += [*timing.check(subject, routes), *writers.check(recipe, routes)]
    return sorted(problems, key=lambda problem: problem.severity is Severity.WARNING)
