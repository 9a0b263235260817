"""The recipe under check, with the look-ups that several checks share."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from functools import cached_property
from typing import Any

from graph.chart.recipe import Action, Hook, Recipe
from graph.expressions import Expression, ExpressionError, Parser
from graph.names import LONGEST_QUOTE, fold, quote, suggest
from recipes.checks.commands import Outputs
from recipes.fields import normalize_key
from recipes.problems import Problem

_LETTERS_COMPARED = 3_000_000
"""How much work may go into suggesting names, for one recipe."""
_EFFORT = 15_000_000
"""How much work all the checks of one recipe may take. Looking at one term counts as 1."""
PARSING_COST = 10
"""The effort of parsing one character, evaluating one term or judging one action."""


class TooIntricate(Exception):
    def __init__(self) -> None:
        super().__init__(
            "the recipe is too intricate to be checked; shorten its expressions, or move some "
            "of its steps to a sub-recipe"
        )


class CheckContext:
    def __init__(self, recipe: Recipe, source: Any = None) -> None:
        self.recipe = recipe
        self._source = {normalize_key(key): value for key, value in (source or {}).items()}
        self.steps = {fold(step.name): step for step in recipe.steps}
        self.actions_of: defaultdict[str, list[Action]] = defaultdict(list)
        for action in recipe.actions:
            self.actions_of[fold(action.step)].append(action)
        self._parser = Parser(recipe.conditions)
        self._parsed: dict[str, Expression | ExpressionError] = {}
        self._compared = self._spent = 0

    @cached_property
    def outputs(self) -> Outputs:
        """The recipe's outputs. Each action gets a copy of the `identity` names of its name."""
        actions = [action for _, action, _ in every_action(self.recipe)]
        names: defaultdict[str, set[str]] = defaultdict(set)
        for action in actions:
            names[fold(action.name)].update(action.identity or ())
        self.spend(PARSING_COST * sum(len(names[fold(action.name)]) for action in actions))
        return Outputs(self.recipe)

    def is_written(self, elements: str, index: int, key: str) -> bool:
        """Whether the author gave one of the recipe's elements this key, if only its default."""
        written = self._source[elements][index] if self._source.get(elements) else {}
        wanted = normalize_key(key)
        return any(v is not None and normalize_key(k) == wanted for k, v in written.items())

    def spend(self, effort: int) -> None:
        """Count the effort of a check whose work can grow faster than the recipe does.

        Raises `TooIntricate` once the recipe's allowance is used up.
        """
        self._spent += effort
        if self._spent + PARSING_COST * self._parser.work > _EFFORT:
            raise TooIntricate

    def parse(self, text: str) -> Expression | ExpressionError:
        if text not in self._parsed:
            try:
                self._parsed[text] = self._parser.parse(text)
            except ExpressionError as error:
                self._parsed[text] = error
        parsed = self._parsed[text]
        self.spend(len(parsed.program) if isinstance(parsed, Expression) else 1)
        return parsed

    def constant(self, text: str) -> bool | None:
        parsed = self.parse(text)
        return parsed.constant if isinstance(parsed, Expression) else None

    def suggest(self, name: str, known: Collection[str]) -> str:
        """Suggest the nearest name, up to a limit.

        A huge recipe full of faults would take hours.
        """
        self._compared += len(known) * min(max(len(name), 10), LONGEST_QUOTE) ** 2
        return suggest(name, known) if self._compared <= _LETTERS_COMPARED else ""

    def unknown(self, path: str, kind: str, name: str, known: Collection[str]) -> Problem:
        hint = self.suggest(name, known) or f"; add it to the {kind}s, or name another"
        return Problem(path, f"no {kind} {quote(name)}{hint}")


def every_action(recipe: Recipe) -> Iterator[tuple[str, Action, Hook | None]]:
    """Each action with its path, and its hook if it is in one."""
    for index, action in enumerate(recipe.actions):
        yield f"actions[{index}]", action, None
    for hook, actions in recipe.hooks.items():
        for index, action in enumerate(actions):
            yield f"{hook}[{index}]", action, hook


def doubled(names: Iterable[tuple[str, str]]) -> Iterator[Problem]:
    """Given pairs of a path and a name, yield a problem for each name that has come before."""
    first: dict[str, str] = {}
    for path, name in names:
        if name and (earlier := first.setdefault(fold(name), path)) != path:
            yield Problem(path, f"the name {quote(name)} is already used at {earlier}; rename one")
