"""Why equipment may be on although the chart has its action off.

The model knows actions by name. Its verdict is true of the equipment only if each start of a name
is followed by the right stop, and nothing else starts that equipment. A doubt is a sentence that
says where this fails and what to do about it.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache, cached_property
from typing import NamedTuple

from graph.chart.qualifiers import RULES, On
from graph.chart.recipe import Action, Hook, Interaction, Mode, Qualifier, Recipe
from graph.chart.routes import Routes
from graph.names import fold, quote
from recipes.checks.commands import Command, own_stop_of, start_of, stays_on, surely_apart
from recipes.checks.context import PARSING_COST, CheckContext, TooIntricate, every_action
from recipes.checks.reach import Reach
from recipes.checks.subrecipes import Lookup, runs_sub_recipe, sub_recipe_calls, sub_recipes_of
from recipes.checks.takeovers import Takeovers


class _Sender(NamedTuple):
    """An action that sends some command."""

    action: Action
    owner: "_Starts"
    who: str
    as_stop: bool


class _Starts:
    """One recipe's actions, and whether each start of a name is sure to get its stop."""

    def __init__(self, recipe: Recipe, master_id: str = "") -> None:
        self.context = CheckContext(recipe)
        self.outputs = self.context.outputs
        self._where = f" of Work Master {quote(master_id)}" if master_id else ""
        self._takeovers = Takeovers(Reach(self.context, Routes(recipe)))
        self.named: defaultdict[str, list[tuple[Action, Hook | None]]] = defaultdict(list)
        """By name, the actions that do more than switch their own name off."""
        for _, action, hook in every_action(recipe):
            only_stops = not stays_on(action) and start_of(action) in self.outputs.stops(
                action.name
            )
            if action.qualifier is not Qualifier.R and not only_stops:
                self.named[fold(action.name)].append((action, hook))

    def who(self, action: Action, hook: Hook | None) -> str:
        return f"{quote(action.name)} in {hook or f'step {quote(action.step)}'}{self._where}"

    def senders(self) -> Iterator[tuple[Command, _Sender]]:
        for _, action, hook in every_action(self.context.recipe):
            who = self.who(action, hook)
            by_reset = action.cloudevent_type if action.qualifier is Qualifier.R else ""
            for command in (*_switching_on(action), *_commands(action.pause_type)):
                yield command, _Sender(action, self, who, as_stop=False)
            for command in filter(None, (own_stop_of(action), *_commands(by_reset))):
                yield command, _Sender(action, self, who, as_stop=True)

    def left_on(self, name: str) -> Iterator[str]:
        commanded = [(action, hook) for action, hook in self.named[name] if start_of(action)]
        for action, hook in commanded:
            key = "stop_handler" if action.interaction is Interaction.CALL else "stop_type"
            who = self.who(action, hook)
            if not stays_on(action):
                advice = f"make it an N or S action of a step, with a {key}"
                yield f"{who} runs once, and nothing switches off what it starts; {advice}"
            elif not self.outputs.stop_of(action):
                yield f"{who} has no stop command, so nothing switches it off; set {key}"
        if sharing := next((action for action, _ in commanded if not own_stop_of(action)), None):
            by_resets = (_commands(r.cloudevent_type) for _, r in self.outputs.resets[name])
            stops = self.outputs.stops(name).union(*by_resets)
            if len(stops) > 1 or len({start_of(action) for action, _ in commanded}) > 1:
                yield (
                    f"{self.who(sharing, None)} shares its name with other commands, and may get "
                    "the stop of one of those; give it a stop command of its own"
                )
        for problem in self._takeovers.of(name):
            yield (
                f"in the actions{self._where}, {problem.message}"
                if self._where
                else problem.message
            )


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
        for master_id in sub_recipes_of(called, self._lookup):
            self._own.context.spend(PARSING_COST)
            if not (inner := self._inner[master_id]):
                yield _unseen(master_id, "leave something on")
                continue
            for each in tuple(inner.named):
                self._own.context.spend(PARSING_COST * len(inner.named[each]))
                yield from inner.left_on(each)
        for action in actions:
            yield from self._other_senders(action)

    def _other_senders(self, action: Action) -> Iterator[str]:
        equipment = self._own.outputs.equipment_of(action)
        for command in _switching_on(action):
            for other, owner, who, as_stop in self._senders[command]:
                self._own.context.spend(1)
                if owner is self._own and fold(other.name) == fold(action.name) and not as_stop:
                    continue
                self._own.context.spend(PARSING_COST + len(other.parameters) + len(equipment))
                if surely_apart(equipment, other):
                    continue
                if not surely_apart(owner.outputs.equipment_of(other), action):
                    yield (
                        f"{who} sends {quote(command.name)} too, which starts "
                        f"{quote(action.name)}; start that equipment only from steps and under "
                        "one name, or tell the two apart by fixed identity parameters"
                    )
            if self._unseen:
                yield _unseen(self._unseen[0], f"send {quote(command.name)} too")

    @cached_property
    def _own(self) -> _Starts:
        return _Starts(self._recipe)

    @cached_property
    def _inner(self) -> dict[str, _Starts | None]:
        called = (master_id for _, master_id in sub_recipe_calls(self._recipe))
        found = sub_recipes_of(called, self._lookup)
        return {id_: _Starts(each, id_) if each else None for id_, each in found.items()}

    @cached_property
    def _unseen(self) -> list[str]:
        return [master_id for master_id, inner in self._inner.items() if not inner]

    @cached_property
    def _senders(self) -> defaultdict[Command, list[_Sender]]:
        senders = defaultdict(list)
        for starts in filter(None, (self._own, *self._inner.values())):
            for command, sender in starts.senders():
                senders[command].append(sender)
        return senders


def _commands(type_: str) -> list[Command]:
    return [Command(type_)] if type_ else []


def _switching_on(action: Action) -> list[Command]:
    return [start, *_commands(action.resume_type)] if (start := start_of(action)) else []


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
