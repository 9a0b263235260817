"""What can be known to be wrong with a recipe before it moves a machine."""

from collections.abc import Iterator
from itertools import chain

from graph.chart.recipe import Recipe
from graph.chart.routes import Routes
from recipes.checks import actions, conditions, flow, names, timing, values, writers
from recipes.checks.context import CheckContext, TooIntricate
from recipes.checks.subrecipes import self_containing
from recipes.problems import Problem, Severity, limited

__all__ = ["check", "self_containing"]


def check(recipe: Recipe, *, complete: bool = True) -> list[Problem]:
    """Every error, then every warning.

    Flow is followed only once the names that make it up are sound. A recipe that is not
    `complete` lost some fields in reading, so nothing is concluded from their absence.
    """
    problems = limited(_problems(CheckContext(recipe), complete))
    return sorted(problems, key=lambda problem: problem.severity is Severity.WARNING)


def _problems(context: CheckContext, complete: bool) -> Iterator[Problem]:
    recipe = context.recipe
    yield from (misnamed := limited(names.check(context)))
    try:
        yield from chain(actions.check(context), conditions.check(context), values.check(recipe))
        if misnamed:
            return
        routes = Routes(recipe)
        yield from (crossings := limited(flow.crossings(recipe, routes)))
        yield from flow.dead_parts(recipe, routes)
        if complete and not crossings:
            yield from chain(timing.check(context, routes), writers.check(recipe, routes))
    except TooIntricate as error:
        yield Problem("", str(error))
