"""What a recipe's actions tell the equipment: the commands that start and stop each output."""

from collections import defaultdict
from collections.abc import Container, Iterator
from itertools import chain
from typing import NamedTuple

from graph.chart.identity import identities
from graph.chart.qualifiers import RULES, KeptOnBy
from graph.chart.recipe import Action, Interaction, Qualifier, Recipe
from graph.expressions import templates
from graph.names import fold


class Command(NamedTuple):
    """The type of a command, or the name of a handler or a Work Master."""

    name: str
    interaction: Interaction = Interaction.PUSH_COMMAND


class Listed(NamedTuple):
    """An action, and its JSON path."""

    path: str
    action: Action


def start_of(action: Action) -> Command | None:
    """What an action sends as it starts, or None if it tells the equipment nothing."""
    if action.qualifier is Qualifier.R:
        return None
    if action.interaction is Interaction.CALL:
        return Command(action.handler, Interaction.CALL)
    sends = action.interaction is Interaction.PUSH_COMMAND
    return Command(action.cloudevent_type) if sends else None


def own_stop_of(action: Action) -> Command | None:
    if action.stop_handler:
        return Command(action.stop_handler, Interaction.CALL)
    return Command(action.stop_type) if action.stop_type else None


def stays_on(action: Action) -> bool:
    """False for a pulse, an R and a hook's action."""
    return bool(action.step) and RULES[action.qualifier].stays_on


def is_latch(action: Action) -> bool:
    return RULES[action.qualifier].kept_on_by is KeptOnBy.LATCH


class Outputs:
    """The actions that stay on, and the R actions, by their folded names."""

    def __init__(self, recipe: Recipe) -> None:
        self.named: defaultdict[str, list[Listed]] = defaultdict(list)
        self.resets: defaultdict[str, list[Listed]] = defaultdict(list)
        self.reset_steps: defaultdict[str, set[str]] = defaultdict(set)
        """The folded names of the steps that have an R."""
        self._reset_stops: dict[str, Command] = {}
        self._stops: defaultdict[str, set[Command]] = defaultdict(set)
        actions = [*recipe.actions, *chain(*recipe.hooks.values())]
        self._identities = dict(zip(map(id, actions), identities(actions), strict=True))
        steps = {fold(step.name) for step in recipe.steps}
        for index, action in enumerate(recipe.actions):
            key, listed = fold(action.name), Listed(f"actions[{index}]", action)
            if fold(action.step) not in steps:
                continue
            if action.qualifier is Qualifier.R:
                self.resets[key].append(listed)
                self.reset_steps[key].add(fold(action.step))
                if action.cloudevent_type:
                    self._reset_stops.setdefault(key, Command(action.cloudevent_type))
            elif stays_on(action):
                self.named[key].append(listed)
        for _, action in self:
            if stop := self.stop_of(action):
                self._stops[fold(action.name)].add(stop)

    def __iter__(self) -> Iterator[Listed]:
        return (each for listed in tuple(self.named.values()) for each in listed)

    def stop_of(self, action: Action) -> Command | None:
        """What is sent when an action that started alone goes off."""
        if not stays_on(action):
            return None
        by_reset = self._reset_stops.get(fold(action.name)) if is_latch(action) else None
        return own_stop_of(action) or by_reset

    def stops(self, name: str) -> set[Command]:
        """The stop commands of the actions of a name."""
        return self._stops[fold(name)]

    def identity_of(self, action: Action) -> frozenset[str] | None:
        """The `identity` that one of the recipe's actions has or shares, or None if it has none."""
        return self._identities[id(action)]

    def equipment_of(self, action: Action) -> dict[str, object]:
        """Those of an action's `identity` values that are the same in every job."""
        return _fixed_values(action, self.identity_of(action) or ())


def surely_apart(equipment: dict[str, object], other: Action) -> bool:
    """Whether an action's parameters name other equipment than these `identity` values do."""
    return any(equipment[name] != value for name, value in _fixed_values(other, equipment).items())


def _fixed_values(action: Action, names: Container[str]) -> dict[str, object]:
    """The values of these parameters, where the action has them without any `${...}`."""
    values = {name: value for name, value in action.parameters.items() if name in names}
    return {name: value for name, value in values.items() if not any(templates([value]))}
