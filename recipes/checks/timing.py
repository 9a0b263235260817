"""Checks for loops that never wait, transitions that never fire, and actions that never start."""

from collections.abc import Iterator

from graph.chart.qualifiers import RULES, On
from graph.chart.recipe import Action, Interaction, Qualifier
from graph.chart.routes import Exit, Kind, Place, Routes
from graph.expressions import EvaluationError, Expression, Path, evaluate
from graph.names import fold, quote
from recipes.checks.context import PARSING_COST, CheckContext
from recipes.checks.flow import left_with, legs_around
from recipes.problems import Problem, warning

_NAMES_SHOWN = 8
_Passages = dict[Place, Exit]

_INSTANT = (Interaction.ASSIGN, Interaction.FLAG, Interaction.MATERIAL)


def check(context: CheckContext, routes: Routes) -> Iterator[Problem]:
    certain = dict.fromkeys(_loops(_passages(context, routes, certain=True)))
    for path, names in certain:
        advice = "give it a condition to wait for, or an action"
        yield Problem(path, f"the loop {names} never waits and never changes anything; {advice}")
    for path, names in _loops(_passages(context, routes, certain=False)):
        if (path, names) not in certain:
            message = f"the loop {names} spins for as long as no other transition is true"
            yield warning(path, f"{message}; remove the way back, as a step waits by itself")
    for exits in routes.exits.values():
        yield from _transitions_that_never_fire(context, exits)
    for index, action in enumerate(context.recipe.actions):
        if reason := _why_never_started(context, routes, action):
            message = f"{quote(action.name)} can never start: {reason} before the delay is over"
            advice = "shorten the delay, keep the step for longer, or use qualifier SD"
            yield warning(f"actions[{index}]", f"{message}; {advice}")


def _passages(context: CheckContext, routes: Routes, *, certain: bool) -> _Passages:
    """The places that flow leaves at once without doing anything, each with the exit that it takes.

    With `certain`, a place counts only if that is so whatever the variables are. Without it, each
    condition that depends on a variable is taken to be false.
    """
    passages: _Passages = {}
    for place, exits in routes.exits.items():
        if any(each.qualifier is not Qualifier.R for each in context.actions_of[fold(place.name)]):
            continue
        for way in exits:
            constant = context.constant(way.condition)
            if constant:
                passages[place] = way
            if constant or (certain and constant is None):
                break

    def ends_at_once(place: Place | None) -> bool:
        seen = set()
        while place is not None and place in passages and place not in seen:
            seen.add(place)
            place = passages[place].target
        return place is None

    forks = [place for place in passages if place.kind is Kind.FORK]
    for fork in sorted(forks, key=lambda each: -len(list(legs_around(routes, each.name)))):
        if not all(map(ends_at_once, routes.legs[fork])):
            del passages[fork]
    return passages


def _loops(passages: _Passages) -> Iterator[tuple[str, str]]:
    """The path of each loop's last transition, and the names along the loop."""
    seen: set[Place] = set()
    for start in passages:
        trail: list[Place] = []
        place: Place | None = start
        while place is not None and place in passages and place not in seen:
            seen.add(place)
            trail.append(place)
            place = passages[place].target
        if place is not None and place in trail:
            loop = trail[trail.index(place) :]
            names = [quote(each.name) for each in loop if each.kind is not Kind.MERGE]
            if len(names) > _NAMES_SHOWN:
                names[_NAMES_SHOWN:] = ["..."]
            last = max(passages[each].transition or 0 for each in loop)
            yield f"transitions[{last}]", " -> ".join([*names, *names[:1]])


def _transitions_that_never_fire(
    context: CheckContext, exits: tuple[Exit, ...]
) -> Iterator[Problem]:
    tried: dict[str, int] = {}
    sure = None
    for way in exits:
        if way.transition is None:
            continue
        path, constant = f"transitions[{way.transition}]", context.constant(way.condition)
        twin = tried.setdefault(way.condition.strip(), way.transition)
        if constant is False:
            yield warning(
                path, "can never win: its condition is always FALSE; correct or remove it"
            )
        elif sure is not None:
            message = f"can never win: {sure} is tried first and is always true"
            yield warning(
                path, f"{message}; give that one a condition, or a higher priority number"
            )
        elif twin != way.transition:
            message = f"can never win: transitions[{twin}] is tried first, on the same condition"
            yield warning(path, f"{message}; change one, or use a simultaneous branch to do both")
        elif constant:
            sure = path


def _why_never_started(context: CheckContext, routes: Routes, action: Action) -> str:
    """Why a D or DS action's step always ends before its delay does, or empty text."""
    step = context.steps.get(fold(action.step))
    delay = action.duration
    if RULES[action.qualifier].on is not On.DELAY_IF_ACTIVE or not step:
        return ""
    if not delay or isinstance(delay, str):
        return ""
    if not isinstance(step.timeout_seconds, str) and 0 < step.timeout_seconds < delay:
        return f"step {quote(step.name)} times out"
    if left_with(routes, routes.entry(step.name)):
        return ""
    neighbours = context.actions_of[fold(step.name)]
    context.spend(PARSING_COST * len(neighbours))
    if any(_keeps_step(each, delay) for each in neighbours):
        return ""

    def just_before(path: Path) -> float | EvaluationError:
        """Any other name may have any value, or none. So not even KNOWN can tell of it."""
        own_time = [fold(str(part)) for part in path] == [fold(step.name), "t"]
        return (round(delay * 1000) - 1) / 1000 if own_time else EvaluationError("not foreseen")

    for way in routes.exits[routes.entry(step.name)]:
        condition = context.parse(way.condition)
        if not isinstance(condition, Expression):
            continue
        context.spend(PARSING_COST * len(condition.program))
        try:
            if evaluate(condition, just_before, 0).truth:
                return f"step {quote(step.name)} is left"
        except EvaluationError:
            continue
    return ""


def _keeps_step(action: Action, seconds: float) -> bool:
    """Whether the action may start, and then be waited for, within the step's first seconds."""
    rule = RULES[action.qualifier]
    soon = isinstance(action.duration, str) or action.duration < seconds
    starts = rule.on is On.ENTRY or (rule.delayed and soon)
    return starts and action.interaction not in _INSTANT
