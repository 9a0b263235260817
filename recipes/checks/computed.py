"""Checks on the parameters that are `computed`."""

from collections.abc import Iterator, Mapping
from graphlib import CycleError, TopologicalSorter

from graph.chart.recipe import Interaction, Parameter, Recipe
from graph.expressions import ExpressionError
from graph.job.declared import names_read
from graph.names import fold, quote
from recipes.checks.context import CheckContext, every_action
from recipes.problems import Problem, below, warning


def check(recipe: Recipe, parameters: Mapping[str, Parameter]) -> Iterator[Problem]:
    """`parameters` has the recipe's parameters by their paths."""
    computed = {path: each for path, each in parameters.items() if each.computed}
    if not computed:
        return
    context, names = CheckContext(recipe), {fold(p.name): p.name for p in recipe.parameters}
    reads: dict[str, tuple[str, ...]] = {}
    for path, parameter in computed.items():
        where, text = f"{path}.computed", parameter.computed
        if parameter.default is not None:
            yield Problem(
                f"{path}.default", "a computed parameter has no default; remove one of them"
            )
        parsed = context.parse(text)
        if isinstance(parsed, ExpressionError):
            advice = "write an expression without ${...}, such as batch_kg * water_pct / 100"
            problem = Problem(where, f"{quote(text)} does not parse at {parsed}")
            yield problem if problem.suggestion else Problem(where, f"{problem.message}; {advice}")
            continue
        if parsed.stateful:
            message = (
                "a parameter is computed before the job starts, so no edge or timer works here"
            )
            yield Problem(where, f"{message}; move it to a transition's condition")
        if parsed.reads_ages:
            message = "a parameter is computed from parameters, and only a signal has an AGE"
            yield Problem(where, f"{message}; move it to a condition or an assign action")
        reads[fold(parameter.name)] = names_read(parsed)
        for name in (name for name in reads[fold(parameter.name)] if name not in names):
            hint = context.suggest(name, names.values()) or "; declare it under parameters"
            yield Problem(where, f"it reads {quote(name)}, which is no parameter{hint}")
    try:
        TopologicalSorter(reads).prepare()
    except CycleError as error:
        circle = error.args[1][::-1]
        path = next(path for path, each in computed.items() if fold(each.name) == circle[0])
        shown = " -> ".join(quote(names[name]) for name in circle)
        yield Problem(f"{path}.computed", f"it is computed from itself: {shown}; break the circle")
    yield from _overwritten(recipe, {fold(each.name) for each in computed.values()})


def _overwritten(recipe: Recipe, computed: set[str]) -> Iterator[Problem]:
    for path, action, _ in every_action(recipe):
        assigned = action.parameters if action.interaction is Interaction.ASSIGN else ()
        for key, written in ("parameters", assigned), ("returns", action.returns):
            for name in (name for name in written if fold(name) in computed):
                message = f"{quote(name)} is computed anew whenever what it reads changes"
                yield warning(below(path, (key, name)), f"{message}; set a variable instead")
