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
    """Find a recipe's problems, and list the errors before the warnings.

    The checks on flow run only if the names of steps and branches are sound. Pass `complete=False`
    if some fields could not be read, so that nothing is concluded from their absence.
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
