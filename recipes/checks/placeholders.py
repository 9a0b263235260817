"""Warnings of a `${...}` that will not do what it seems to, in a message or under `follow`."""

from collections.abc import Iterator

from graph.expressions import AGE, Expression, ExpressionError, placeholders, spell, templates
from graph.names import fold, quote
from recipes.checks.conditions import STATEFUL_ONLY_IN
from recipes.checks.context import PARSING_COST, CheckContext, every_action
from recipes.problems import Problem, below, warning

_PLACEHOLDER_COST = 30 * PARSING_COST


def check(context: CheckContext) -> Iterator[Problem]:
    recipe = context.recipe
    for index, guard in enumerate(recipe.guards):
        yield from _message(context, f"guards[{index}].message", guard.message)
    timed = {"job", *context.steps, *(fold(branch.name) for branch in recipe.branches)}
    for path, action, _ in every_action(recipe):
        yield from _message(context, f"{path}.message", action.message)
        for location, text in templates(action.parameters) if action.follow else ():
            if time := _running_time(context.parse(text), timed):
                yield warning(
                    below(f"{path}.parameters", location),
                    f"{quote(time)} changes all the time, so follow sends the action again as fast "
                    "as it is answered; use every_seconds for a ramp",
                )


def _message(context: CheckContext, path: str, message: str) -> Iterator[Problem]:
    """Warn of the first `${...}` in a message that cannot be replaced by a value."""
    for _, text in placeholders(message):
        context.spend(_PLACEHOLDER_COST)
        parsed = context.parse(text)
        if isinstance(parsed, ExpressionError):
            fault = f"{quote(text)} is shown as it is, since it does not parse at {parsed}"
            yield warning(path, f"{fault}; correct it")
            return
        if parsed.stateful:
            yield warning(path, f"{STATEFUL_ONLY_IN}; show a variable instead")
            return


def _running_time(parsed: Expression | ExpressionError, timed: set[str]) -> str:
    for path in parsed.asked if isinstance(parsed, Expression) else ():
        of_a_step = len(path) == 2 and fold(str(path[0])) in timed and fold(str(path[1])) == "t"
        if of_a_step or path[-1] == AGE:
            return spell(path)
    return ""
