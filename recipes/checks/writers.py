"""The check for variables that two legs of a simultaneous branch both write."""

from collections.abc import Iterator

from graph.chart.recipe import Action, Interaction, Qualifier, Recipe
from graph.chart.routes import Routes
from graph.names import fold, quote
from recipes.checks.flow import legs_around
from recipes.problems import Problem, warning


def check(recipe: Recipe, routes: Routes) -> Iterator[Problem]:
    writers: dict[tuple[str, str], dict[tuple[int, bool], str]] = {}
    for path, step, variable, is_flag in _writes(recipe):
        for placement in legs_around(routes, step):
            earlier = writers.setdefault((placement.branch.name, fold(variable)), {})
            # Legs may share a flag: it is one action, which is on while either leg keeps it on.
            rivals = (
                where
                for (leg, flag), where in earlier.items()
                if leg != placement.leg and not (flag and is_flag)
            )
            if rival := next(rivals, None):
                yield warning(
                    path,
                    f"{rival} writes {quote(variable)} too, in another leg of "
                    f"{quote(placement.branch.name)}, and the last one wins; "
                    "give each leg a variable of its own",
                )
            # Keeping two legs of each kind is enough: any leg differs from one of them.
            if sum(flag is is_flag for _, flag in earlier) < 2:
                earlier.setdefault((placement.leg, is_flag), path)


def _writes(recipe: Recipe) -> Iterator[tuple[str, str, str, bool]]:
    """Each write: its path, its step, the variable, and whether a `flag` action makes it."""
    for index, step in enumerate(recipe.steps):
        for number, assertion in enumerate(step.assertions):
            if assertion.flag:
                yield f"steps[{index}].assert[{number}]", step.name, assertion.flag, False
    for index, action in enumerate(recipe.actions):
        for variable in written_by(action):
            yield f"actions[{index}]", action.step, variable, action.interaction is Interaction.FLAG


def written_by(action: Action) -> list[str]:
    """The variables that an action names as those it sets."""
    written = {
        Interaction.ASSIGN: list(action.parameters),
        Interaction.FLAG: [action.name],
        Interaction.PROMPT: [field.name for field in action.fields],
        Interaction.RECIPE: list(action.returns),
    }
    return [] if action.qualifier is Qualifier.R else written.get(action.interaction, [])
