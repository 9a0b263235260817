"""Checks on the names of guards, and on the outputs that a guard's hold would leave on."""

from collections.abc import Iterator
from functools import cache

from graph.chart.recipe import Action, Guard, Recipe, Trip
from graph.chart.routes import Routes
from graph.copying import replace
from graph.names import fold, quote
from recipes.checks.commands import Listed, Outputs, is_latch, start_of, stays_on
from recipes.checks.context import PARSING_COST, CheckContext, TooIntricate, doubled
from recipes.checks.flow import legs_around
from recipes.checks.reach import Reach
from recipes.checks.subrecipes import Lookup, runs_sub_recipe, sub_recipes_of
from recipes.problems import Problem, warning


def check(context: CheckContext) -> Iterator[Problem]:
    recipe = context.recipe
    yield from doubled((f"guards[{n}].name", guard.name) for n, guard in enumerate(recipe.guards))
    known = _places(recipe)
    for index, guard in enumerate(recipe.guards):
        for number, name in enumerate(guard.steps):
            if fold(name) not in known:
                path = f"guards[{index}].steps[{number}]"
                yield context.unknown(path, "step", name, known.values())


def left_on(reach: Reach) -> Iterator[Problem]:
    """Warn of each output that stays on when a guard holds the job, unless the author says so."""
    guarded = _Guarded(reach, _holding(reach.context.recipe))
    for path, action in _unsaid(reach.context.outputs) if guarded else ():
        if guard := guarded.during(action):
            yield warning(path, _stays_on(quote(action.name), guard))


def left_on_across(recipe: Recipe, lookup: Lookup) -> Iterator[Problem]:
    """Like `left_on`, where the guard or the output is in a sub-recipe.

    The recipe must have passed its checks.
    """
    try:
        yield from _across(Reach(CheckContext(recipe), Routes(recipe)), lookup)
    except TooIntricate as error:
        yield warning("", str(error))


def _across(reach: Reach, lookup: Lookup) -> Iterator[Problem]:
    recipe = reach.context.recipe
    own, inner_guards = _Guarded(reach, _holding(recipe)), []

    @cache
    def inside(master_id: str) -> tuple[Listed | None, Guard | None]:
        recipes = list(filter(None, sub_recipes_of([master_id], lookup).values()))
        outputs = (output for each in recipes for output in _unsaid(Outputs(each)))
        return next(outputs, None), next((g for each in recipes for g in _holding(each)), None)

    for index, action in enumerate(recipe.actions):
        if not runs_sub_recipe(action):
            continue
        output, inner = inside(action.work_master)
        if inner:
            inner_guards.append(replace(inner, steps=tuple(_steps_during(reach, action))))
        if output and (guard := own.during(action)):
            message = _stays_on(f"{quote(output.action.name)} of this sub-recipe", guard)
            yield warning(f"actions[{index}]", message)
    theirs = _Guarded(reach, inner_guards)
    for path, action in _unsaid(reach.context.outputs) if theirs else ():
        if not own.during(action) and (guard := theirs.during(action)):
            yield warning(path, _stays_on(quote(action.name), guard, "a sub-recipe's guard"))


def _stays_on(output: str, guard: Guard, whose: str = "guard") -> str:
    advice = "set its while_paused to stop, or to keep if that is meant"
    return f"{output} stays on when {whose} {quote(guard.name)} holds the job; {advice}"


def _steps_during(reach: Reach, action: Action) -> Iterator[str]:
    """An action's step, and those that find it on as they are entered, which a guard may stop."""
    yield fold(action.step)
    for step in reach.next_steps(action.step):
        reach.context.spend(len(actions := reach.context.actions_of[step]))
        if any(fold(each.name) == fold(action.name) and stays_on(each) for each in actions):
            yield step
    if is_latch(action):
        resets = reach.context.outputs.reset_steps[fold(action.name)]
        yield from reach.latched_in([action.step], resets)


def _places(recipe: Recipe) -> dict[str, str]:
    names = [*(step.name for step in recipe.steps), *(each.name for each in recipe.branches)]
    return {fold(name): name for name in names}


def _holding(recipe: Recipe) -> list[Guard]:
    return [guard for guard in recipe.guards if guard.on_trip is Trip.HOLD]


def _unsaid(outputs: Outputs) -> Iterator[Listed]:
    """The outputs that a pause could switch off, and of which the author has not said."""
    for path, action in outputs:
        said = action.while_paused or action.stops_in_a_pause
        if not said and start_of(action) and outputs.stops(action.name):
            yield Listed(path, action)


class _Guarded:
    """Where some guards are watched."""

    def __init__(self, reach: Reach, guards: list[Guard]) -> None:
        self._reach, self._routes = reach, reach.routes
        known = _places(reach.context.recipe) if guards else {}
        self._everywhere = next((guard for guard in guards if not guard.steps), None)
        self._named = {
            fold(name): guard
            for guard in reversed(guards)
            for name in guard.steps
            if fold(name) in known
        }
        self._legs: dict[str, dict[int, Guard]] = {}
        """For each simultaneous branch, up to two legs in which a guard is watched."""
        for name, guard in self._named.items():
            for placement in legs_around(reach.routes, name):
                if len(legs := self._legs.setdefault(placement.branch.name, {})) < 2:
                    legs.setdefault(placement.leg, guard)

    def __bool__(self) -> bool:
        return bool(self._everywhere or self._named)

    def during(self, action: Action) -> Guard | None:
        """A guard that can trip while this action is on."""
        return self._everywhere or next(
            filter(None, map(self._in, _steps_during(self._reach, action))), None
        )

    def _in(self, step: str) -> Guard | None:
        """A guard that is watched in this step, in a branch around it, or in a leg beside it."""
        name = step
        while fold(name) not in self._named:
            self._reach.context.spend(PARSING_COST)
            if not (placement := self._routes.placement(name)):
                return None
            name = placement.branch.name
            for leg, guard in self._legs.get(name, {}).items():
                if leg != placement.leg:
                    return guard
        return self._named[fold(name)]
