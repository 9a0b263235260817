"""Checks on every expression of a recipe, wherever it stands."""

from collections.abc import Iterator
from enum import Enum, auto

from marshmallow import ValidationError

from graph.chart.recipe import BranchType, Leave, Recipe
from graph.expressions import (
    EvaluationError,
    Expression,
    ExpressionError,
    Path,
    evaluate,
    heads,
    template_of,
    templates,
)
from graph.expressions.program import ARITHMETIC, Apply, Push, Read
from graph.names import fold, quote
from recipes import fields
from recipes.checks.context import PARSING_COST, CheckContext, every_action
from recipes.problems import Problem, below, warning

STATEFUL_ONLY_IN = (
    "RISING, FALLING, TON, TOF and TP work only in the condition of a transition or a guard, "
    "or a cancel_condition"
)
_TIMES = ("timeout_seconds", "duration_seconds", "every_seconds", "stop_timeout_seconds")


class _Use(Enum):
    NAMED = auto()
    GUARDED = auto()
    WATCHED = auto()
    ASSERTED = auto()
    PARAMETER = auto()
    TIME = auto()


def check(context: CheckContext) -> Iterator[Problem]:
    recipe = context.recipe
    for index, branch in enumerate(recipe.branches):
        if branch.cancel_condition and branch.type is BranchType.SELECTION:
            message = "only a simultaneous branch can be cancelled; lead a transition out instead"
            yield Problem(f"branches[{index}].cancel_condition", message)
        if branch.leave is Leave.TOGETHER and branch.type is BranchType.SELECTION:
            message = "only a simultaneous branch has legs to leave together; remove this"
            yield Problem(f"branches[{index}].leave", message)

    owners = Owners(context)
    for path, text, use in expressions(recipe):
        parsed = context.parse(text)
        if isinstance(parsed, ExpressionError):
            yield _unparsed(path, text, parsed)
            continue
        if parsed.stateful and use in (_Use.ASSERTED, _Use.PARAMETER, _Use.TIME):
            yield Problem(path, f"{STATEFUL_ONLY_IN}; move it there")
        elif use is _Use.TIME and (fault := _no_time(context, parsed)):
            yield Problem(path, f"{quote(text)} is no time: {fault}")
        if use is _Use.GUARDED and parsed.constant is not None:
            trips = "never trips" if parsed.constant else "trips at once"
            message = f"is always {str(parsed.constant).upper()}, so the guard {trips}"
            yield warning(path, f"{message}; write what must stay true")
        if use in (_Use.WATCHED, _Use.ASSERTED, _Use.GUARDED) and not _may_be_boolean(parsed):
            message = f"{quote(text)} is not TRUE or FALSE; compare it with something"
            yield warning(path, f"{message}, or put a name with a hyphen in {{braces}}")
        if _equates_time(context, parsed):
            yield warning(path, "a running time is equal to a value only for an instant; use >=")
        context.spend(PARSING_COST * len(parsed.paths))
        yield from (warning(path, slip) for slip in map(owners.misspelt, parsed.paths) if slip)


class Owners:
    """The steps and actions, which own such names as `Fill.T` and `fill.done`."""

    def __init__(self, context: CheckContext) -> None:
        self._context, recipe = context, context.recipe
        steps = {key: step.name for key, step in context.steps.items()}
        actions = {fold(action.name): action.name for _, action, _ in every_action(recipe)}
        self._of_member = dict.fromkeys("xt", steps)
        self._of_member |= dict.fromkeys(("done", "failed", "timed_out"), actions)
        self._declared = {"job", *steps, *actions, *map(fold, recipe.variables)}
        self._declared.update(fold(each.name) for each in recipe.parameters)
        self._declared.update(fold(each.name) for each in recipe.signals or ())

    def misspelt(self, path: Path) -> str:
        """What to say if a name seems meant for a step or an action, or else empty text."""
        known = self._of_member.get(fold(str(path[1]))) if len(path) == 2 else None
        if not known or any(name in self._declared for name, _ in heads(path)):
            return ""
        hint = self._context.suggest(str(path[0]), known.values())
        return hint and f"no step or action {quote(str(path[0]))}{hint}"


def _unparsed(path: str, text: str, error: ExpressionError) -> Problem:
    problem = Problem(path, f"{quote(text)} does not parse at {error}")
    advice = "write Structured Text, such as level >= 40 AND NOT full"
    return problem if problem.suggestion else Problem(path, f"{problem.message}; {advice}")


def expressions(recipe: Recipe) -> Iterator[tuple[str, str, _Use]]:
    """Each expression outside messages and parameters' formulas: its path, text and use."""
    for name, text in recipe.conditions.items():
        yield below("conditions", (name,)), text, _Use.NAMED
    for index, step in enumerate(recipe.steps):
        for number, assertion in enumerate(step.assertions):
            yield f"steps[{index}].assert[{number}].condition", assertion.condition, _Use.ASSERTED
        if (time := template_of(step.timeout_seconds)) is not None:
            yield f"steps[{index}].timeout_seconds", time, _Use.TIME
    for index, transition in enumerate(recipe.transitions):
        yield f"transitions[{index}].condition", transition.condition, _Use.WATCHED
    for index, branch in enumerate(recipe.branches):
        if branch.cancel_condition:
            yield f"branches[{index}].cancel_condition", branch.cancel_condition, _Use.WATCHED
    for path, action, _ in every_action(recipe):
        for location, text in templates(action.parameters):
            yield below(f"{path}.parameters", location), text, _Use.PARAMETER
        for _, text in templates(action.resource):
            yield f"{path}.resource", text, _Use.PARAMETER
        for key in _TIMES:
            if (time := template_of(getattr(action, key))) is not None:
                yield f"{path}.{key}", time, _Use.TIME
    for index, guard in enumerate(recipe.guards):
        yield f"guards[{index}].condition", guard.condition, _Use.GUARDED


def _no_time(context: CheckContext, expression: Expression) -> str:
    """Why an expression can never give a number of seconds, or empty text."""
    last = expression.program[-1]
    if isinstance(last, Apply) and last.name not in ARITHMETIC:
        return "it is TRUE or FALSE; give a number of seconds"
    if not expression.paths:
        context.spend(PARSING_COST * len(expression.program))
        try:
            fields.seconds(evaluate(expression, lambda _: None, 0).value)
        except (EvaluationError, ValidationError) as error:
            return str(error)
    return ""


def _may_be_boolean(expression: Expression) -> bool:
    last = expression.program[-1]
    if isinstance(last, Push):
        return last.value in (0, 1)
    return not last.age if isinstance(last, Read) else last.name not in ARITHMETIC


def _equates_time(context: CheckContext, expression: Expression) -> bool:
    """Whether an expression compares a running time with `=`, which is true only for an instant."""
    running: list[bool] = []
    for each in expression.program:
        if isinstance(each, Apply):
            timed = any(running[-each.arity :])
            if timed and each.name == "=":
                return True
            running[-each.arity :] = [timed and each.name in ARITHMETIC]
        elif isinstance(each, Read) and each.age:
            running.append(True)
        elif isinstance(each, Read) and len(each.path) == 2:
            owner, field = (fold(str(part)) for part in each.path)
            running.append(field == "t" and (owner == "job" or owner in context.steps))
        else:
            running.append(False)
    return False
