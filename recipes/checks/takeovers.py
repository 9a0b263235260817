"""Finding where an output without an `identity` can be started again with other parameters.

The stop command carries the parameters of only one start. If the other start meant another valve,
that valve stays open.
"""

import json
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from graph.chart.qualifiers import RULES, On
from graph.chart.recipe import Action, Recipe
from graph.chart.routes import Routes
from graph.expressions import Expression, templates
from graph.names import fold, quote
from recipes.checks.commands import Command, Listed, is_latch, own_stop_of
from recipes.checks.context import PARSING_COST, CheckContext, TooIntricate, every_action
from recipes.checks.reach import Reach
from recipes.checks.writers import written_by
from recipes.problems import Problem, warning

_FIXED_IN_A_JOB = {("job", "id"), ("job", "station"), ("job", "started")}
_NAMES_SHOWN = 4


@dataclass(frozen=True, slots=True)
class _Start:
    """An action that stays on, with what can be known of its parameters."""

    path: str
    action: Action
    texts: dict[str, str]
    """Each parameter, as JSON."""
    varying: tuple[str, ...]
    """The parameters whose values can change while the job runs."""

    def differences(self, other: "_Start") -> list[str]:
        names = self.texts | other.texts
        return [n for n in names if self.texts.get(n) != other.texts.get(n) or n in self.varying]


_Meeting = tuple[_Start, _Start, str]
"""The start that is on, the one that follows, and the words for where that is."""


def check(reach: Reach) -> Iterator[Problem]:
    search = Takeovers(reach)
    for name in tuple(reach.context.outputs.named):
        yield from search.of(name)


def warnings_of(recipe: Recipe) -> list[Problem]:
    """Only this module's warnings, for a recipe that has passed its checks."""
    try:
        return list(check(Reach(CheckContext(recipe), Routes(recipe))))
    except TooIntricate as error:
        return [warning("", str(error))]


class Takeovers:
    def __init__(self, reach: Reach) -> None:
        self._reach, self._context = reach, reach.context
        recipe = reach.context.recipe
        self._locked = {fold(parameter.name) for parameter in recipe.parameters if parameter.locked}
        if self._locked:
            actions = [action for _, action, _ in every_action(recipe)]
            self._locked -= {fold(name) for each in actions for name in written_by(each)}
            self._locked -= {fold(each.flag) for step in recipe.steps for each in step.assertions}

    def of(self, name: str) -> Iterator[Problem]:
        """One warning for each stop command of this name whose output needs an `identity`."""
        outputs = self._context.outputs
        if not outputs.stops(name):
            return
        by_stop: defaultdict[Command | None, list[_Start]] = defaultdict(list)
        for listed in outputs.named[fold(name)]:
            stop = own_stop_of(listed.action)
            if not stop or outputs.identity_of(listed.action) is None:
                by_stop[stop].append(self._start(listed))
        sharing = by_stop.pop(None, [])
        if sharing and not by_stop and outputs.identity_of(sharing[0].action) is None:
            by_stop[None], sharing = sharing, []
        warned = set()
        for own in by_stop.values():
            self._context.spend(PARSING_COST * len(sharing))
            for first, second, where in self._meetings([*own, *sharing]):
                self._context.spend(PARSING_COST + len(first.texts) + len(second.texts))
                if differences := first.differences(second):
                    if second.path not in warned:
                        yield _warning(second, where, differences)
                    warned.add(second.path)
                    break

    def _start(self, listed: Listed) -> _Start:
        parameters = listed.action.parameters
        texts = {name: _as_json(value) for name, value in parameters.items()}
        varying = (str(path[0]) for path, text in templates(parameters) if self._varies(text))
        return _Start(*listed, texts, tuple(dict.fromkeys(varying)))

    def _varies(self, text: str) -> bool:
        """A part of a locked parameter counts as varying: `tank.level` may be a signal's name."""
        parsed = self._context.parse(text)
        paths = parsed.asked if isinstance(parsed, Expression) else ()
        names = (tuple(fold(str(part)) for part in path) for path in paths)
        return any(
            name not in _FIXED_IN_A_JOB and (len(name) > 1 or name[0] not in self._locked)
            for name in names
        )

    def _meetings(self, starts: list[_Start]) -> Iterator[_Meeting]:
        """Pairs that can be on together. If any such pair differs, one of those yielded does."""
        if not any(map(starts[0].differences, starts)):
            return
        by_step: defaultdict[str, list[_Start]] = defaultdict(list)
        for start in starts:
            by_step[fold(start.action.step)].append(start)
            if start.action.every_seconds or start.action.follow:
                yield start, start, "when it is repeated"
        for first, *others in by_step.values():
            yield from ((first, other, f"in step {quote(first.action.step)}") for other in others)
        resets = self._context.outputs.reset_steps[fold(starts[0].action.name)]
        yield from self._in_next_steps(starts, by_step, resets)
        yield from self._while_latched(starts, by_step, resets)
        for one, *rest in self._reach.side_by_side((each.action.step, each) for each in starts):
            pairs = [(one[0], other) for leg in rest for other in leg]
            for first, second in (*pairs, *((each, rest[0][0]) for each in one)):
                yield first, second, f"in the parallel steps {_steps(first, 'and', second)}"

    def _in_next_steps(
        self, starts: list[_Start], by_step: dict[str, list[_Start]], resets: set[str]
    ) -> Iterator[_Meeting]:
        for first in starts:
            for step in self._reach.next_steps(first.action.step):
                for second in by_step.get(step, ()):
                    if _takes_over(second.action, reset=step in resets):
                        yield first, second, f"on the way from {_steps(first, 'to', second)}"

    def _while_latched(
        self, starts: list[_Start], by_step: dict[str, list[_Start]], resets: set[str]
    ) -> Iterator[_Meeting]:
        alike: defaultdict[str, list[_Start]] = defaultdict(list)
        for start in starts:
            if is_latch(start.action):
                alike[_as_json(start.texts)].append(start)
        for latches in alike.values():
            for step in self._reach.latched_in((each.action.step for each in latches), resets):
                for second in by_step.get(step, ()):
                    if step not in resets or _takes_over(second.action, reset=True):
                        where = f"in step {quote(second.action.step)}, while it is stored"
                        yield latches[0], second, where


def _takes_over(action: Action, *, reset: bool) -> bool:
    """Whether an output stays on for this action as its step is entered."""
    return RULES[action.qualifier].on is On.ENTRY and not (reset and is_latch(action))


def _as_json(value: Any) -> str:
    return json.dumps(value, sort_keys=True, default=str)


def _steps(first: _Start, word: str, second: _Start) -> str:
    return f"{quote(first.action.step)} {word} {quote(second.action.step)}"


def _warning(start: _Start, where: str, differences: list[str]) -> Problem:
    names = ", ".join(map(quote, differences[:_NAMES_SHOWN]))
    return warning(
        start.path,
        f"{quote(start.action.name)} can be started with another {names} {where}, with no stop in "
        "between, so the equipment of one start may be left on; set identity to the parameters "
        "that say which equipment is meant, or to [] if all are set points",
    )
