"""What one recipe starts, and whether each start is sure to get its stop."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from graph.chart.recipe import Action, Hook, Interaction, Qualifier, Recipe
from graph.chart.routes import Routes
from graph.names import fold, quote
from recipes.checks.commands import Command, own_stop_of, start_of, stays_on
from recipes.checks.context import CheckContext, every_action
from recipes.checks.reach import Reach
from recipes.checks.subrecipes import runs_sub_recipe
from recipes.checks.takeovers import Takeovers


class Sender(NamedTuple):
    """An action that sends some command."""

    action: Action
    owner: "Starts"
    who: str
    as_stop: bool


class Starts:
    def __init__(self, recipe: Recipe, master_id: str = "") -> None:
        self.context = CheckContext(recipe)
        self.outputs = self.context.outputs
        self._where = f" of Work Master {quote(master_id)}" if master_id else ""
        self._takeovers = Takeovers(Reach(self.context, Routes(recipe)))
        self.named: defaultdict[str, list[tuple[Action, Hook | None]]] = defaultdict(list)
        """By name, the actions that do more than switch their own name off."""
        for _, action, hook in every_action(recipe):
            stops = self.outputs.stops(action.name)
            only_stops = not stays_on(action) and start_of(action) in stops
            if action.qualifier is not Qualifier.R and not only_stops:
                self.named[fold(action.name)].append((action, hook))

    def who(self, action: Action, hook: Hook | None) -> str:
        return f"{quote(action.name)} in {hook or f'step {quote(action.step)}'}{self._where}"

    def senders(self) -> Iterator[tuple[Command, Sender]]:
        """Every command that the recipe can send, with the action that sends it."""
        for _, action, hook in every_action(self.context.recipe):
            who = self.who(action, hook)
            by_reset = action.cloudevent_type if action.qualifier is Qualifier.R else ""
            for command in (*switching_on(action), *_commands(action.pause_type)):
                yield command, Sender(action, self, who, as_stop=False)
            for command in filter(None, (own_stop_of(action), *_commands(by_reset))):
                yield command, Sender(action, self, who, as_stop=True)

    def left_on(self, name: str) -> Iterator[str]:
        """Each reason why what a folded name starts may stay on, with what to do about it."""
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
            yield (self._where and f"in the actions{self._where}, ") + problem.message


def _commands(type_: str) -> list[Command]:
    return [Command(type_)] if type_ else []


def switching_on(action: Action) -> list[Command]:
    """All by which an action starts equipment."""
    if runs_sub_recipe(action):
        return [Command(action.work_master, Interaction.RECIPE)]
    return [start, *_commands(action.resume_type)] if (start := start_of(action)) else []
