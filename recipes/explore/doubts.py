"""Why equipment may be on although the chart has its action off.

The model knows actions by name. Its verdict is true of the equipment only if each start of a name
is followed by the right stop, and nothing else starts that equipment. A doubt is a sentence that
says where this fails and what to do about it.
"""

from collections import defaultdict
from collections.abc import Container, Iterator
from functools import cache, cached_property

from graph.chart.qualifiers import RULES, On
from graph.chart.recipe import Action, Hook, Interaction, Mode, Qualifier, Recipe
from graph.names import fold, quote
from recipes.checks.commands import Command, surely_apart
from recipes.checks.context import PARSING_COST, TooIntricate
from recipes.checks.subrecipes import Lookup, runs_sub_recipe, sub_recipe_calls, sub_recipes_of
from recipes.explore.starts import Sender, Starts, switching_on


class Doubts:
    def __init__(self, recipe: Recipe, lookup: Lookup) -> None:
        self._recipe, self._lookup = recipe, lookup
        self._of_name = cache(lambda name: next(self._doubts_of(name), ""))

    def of(self, pair: tuple[str, str]) -> str:
        """The first doubt about a pair that the model has found apart, or empty text."""
        one, other = map(fold, pair)
        try:
            doubt = self._of_name(one) or self._of_name(other)
        except TooIntricate as error:
            return str(error)
        return doubt or self._too_early(one, other) or self._too_early(other, one)

    def _too_early(self, name: str, other: str) -> str:
        """Only a step's start waits for stops. A step may be cancelled or advanced as it waits."""
        others = [action for action, _ in self._own.named[other]]
        if self._own.outputs.stops(other) or any(map(runs_sub_recipe, others)):
            for action, hook in self._own.named[name]:
                if action.qualifier is Qualifier.P0 or hook not in (None, Hook.START):
                    return (
                        f"{self._own.who(action, hook)} does not wait until a stop of "
                        f"{quote(others[0].name)} is answered, as no hook or P0 action does; "
                        "run it at the start of a step"
                    )
        return ""

    def _doubts_of(self, name: str) -> Iterator[str]:
        actions = [action for action, _ in self._own.named[name]]
        for action in filter(_may_outlive_its_step, actions):
            yield (
                f"the sub-recipe of {quote(action.name)} may still be ending when the chart has "
                'moved on; run it once, from a step, with qualifier P or as N with mode "block"'
            )
        yield from self._own.left_on(name)
        called = [action.work_master for action in actions if runs_sub_recipe(action)]
        tree = {self._inner[id_]: id_ for id_ in sub_recipes_of(called, self._lookup)}
        self._own.context.spend(PARSING_COST * len(tree))
        if None in tree:
            yield _unseen(tree[None], "leave something on")
        for action in actions:
            yield from self._other_senders(name, action, self._own, tree)
        for inner in filter(None, tree):
            for each, listed in tuple(inner.named.items()):
                self._own.context.spend(PARSING_COST * len(listed))
                yield from inner.left_on(each)
                for action, _ in listed:
                    yield from self._other_senders(name, action, inner, tree)

    def _other_senders(
        self, name: str, action: Action, owner: Starts, tree: Container[Starts | None]
    ) -> Iterator[str]:
        """Find what else starts an action's equipment, outside a name and its sub-recipes."""
        equipment = owner.outputs.equipment_of(action)
        for command in switching_on(action):
            sends = "runs" if command.interaction is Interaction.RECIPE else "sends"
            too = f"{sends} {quote(command.name)} too"
            for other, its_owner, who, as_stop in self._senders[command]:
                self._own.context.spend(1)
                namesake = its_owner is self._own is owner and fold(other.name) == name
                if not as_stop and (namesake or its_owner in tree):
                    continue
                self._own.context.spend(PARSING_COST + len(other.parameters) + len(equipment))
                theirs = its_owner.outputs.equipment_of(other)
                if not surely_apart(equipment, other) and not surely_apart(theirs, action):
                    yield (
                        f"{who} {too}, which starts the equipment of {quote(action.name)}; start "
                        "it only from steps and under one name, or tell the two apart by fixed "
                        "identity parameters"
                    )
            if self._unseen:
                yield _unseen(self._unseen[0], "start the same equipment")

    @cached_property
    def _own(self) -> Starts:
        return Starts(self._recipe)

    @cached_property
    def _inner(self) -> dict[str, Starts | None]:
        called = (master_id for _, master_id in sub_recipe_calls(self._recipe))
        found = sub_recipes_of(called, self._lookup)
        return {id_: Starts(each, id_) if each else None for id_, each in found.items()}

    @cached_property
    def _unseen(self) -> list[str]:
        return [master_id for master_id, inner in self._inner.items() if not inner]

    @cached_property
    def _senders(self) -> defaultdict[Command, list[Sender]]:
        senders = defaultdict(list)
        for starts in filter(None, (self._own, *self._inner.values())):
            for command, sender in starts.senders():
                senders[command].append(sender)
        return senders


def _unseen(master_id: str, what: str) -> str:
    message = f"Work Master {quote(master_id)} is missing or has errors, and may {what}"
    return f"{message}; check a valid file of it together with this one"


def _may_outlive_its_step(action: Action) -> bool:
    """Whether it runs a sub-recipe that may still be ending when the chart has moved on."""
    if not runs_sub_recipe(action):
        return False
    rule = RULES[action.qualifier]
    if not action.step or action.every_seconds or rule.on is On.DELAY:
        return True
    pulse_at_entry = rule.on is On.ENTRY and not rule.stays_on
    return action.mode is Mode.CANCEL and not pulse_at_entry
