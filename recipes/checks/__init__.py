"""What can be known to be wrong with a recipe before it moves a machine."""

from collections.abc import Iterator
from itertools import chain

from graph.chart.recipe import Recipe
from graph.chart.routes import Routes
from recipes.checks import (
    actions,
    conditions,
    flow,
    guards,
    materials,
    names,
    outputs,
    pauses,
    placeholders,
    resources,
    signals,
    standard,
    takeovers,
    timing,
    values,
    writers,
)
from recipes.checks.context import CheckContext, TooIntricate
from recipes.checks.reach import Reach
from recipes.checks.subrecipes import self_containing
from recipes.problems import Problem, Severity, limited, warning

__all__ = ["check", "self_containing"]


def check(recipe: Recipe, *, complete: bool = True, source: object = None) -> list[Problem]:
    """Find a recipe's problems, and list the errors before the warnings.

    The checks on flow run only if the names of steps and branches are sound. Pass `complete=False`
    if some fields could not be read, so that nothing is concluded from their absence. `source` is
    the data that a complete recipe was read from, which shows where a default is written out.
    """
    problems = limited(_problems(CheckContext(recipe, source), complete))
    return sorted(problems, key=lambda problem: problem.severity is Severity.WARNING)


def _problems(context: CheckContext, complete: bool) -> Iterator[Problem]:
    recipe = context.recipe
    yield from (misnamed := limited(names.check(context)))
    try:
        yield from chain(actions.check(context), conditions.check(context), values.check(recipe))
        yield from chain(outputs.check(context), guards.check(context), materials.check(context))
        yield from resources.check(context)
        if misnamed:
            return
        yield from signals.check(recipe)
        routes = Routes(recipe)
        yield from (crossings := limited(flow.crossings(recipe, routes)))
        yield from flow.dead_parts(recipe, routes)
        if complete and not crossings:
            yield from chain(timing.check(context, routes), writers.check(recipe, routes))
            yield from _advice(Reach(context, routes))
    except TooIntricate as error:
        yield Problem("", str(error))


def _advice(reach: Reach) -> Iterator[Problem]:
    """The checks that only ever warn. They come last, so their effort cannot refuse a recipe."""
    try:
        yield from chain(takeovers.check(reach), guards.left_on(reach), standard.check(reach))
        yield from chain(pauses.check(reach.context), placeholders.check(reach.context))
        yield from resources.outlived(reach)
    except TooIntricate as error:
        yield warning("", f"some warnings may be missing, since {error}")
