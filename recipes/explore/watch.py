"""What each step and hook does to the actions that a search watches. Each name is one bit."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from graph.chart.qualifiers import RULES, KeptOnBy, On
from graph.chart.recipe import Action, Hook, Interaction, Qualifier
from graph.chart.routes import Kind
from graph.names import fold
from recipes.explore.layout import END, Layout


@dataclass(slots=True)
class StepActions:
    """What one step does to the watched actions, as one bit for each.

    Timers may take any time in the model, so a delay counts as over, and a limit as endless.
    """

    keeps_on: int = 0
    latches: int = 0
    resets: int = 0
    takes_over: int = 0
    """The actions that stay on while flow comes to this step, if they are on already."""
    while_active: int = 0
    """The pulses and sub-recipes that may be under way while the step is active."""
    while_leaving: int = 0
    """Those that may be under way while it is being left."""

    def add(self, action: Action, bit: int) -> None:
        rule = RULES[action.qualifier]
        if action.qualifier is Qualifier.R:
            self.resets |= bit
            return
        if action.acquires:
            self.keeps_on |= bit
        if rule.kept_on_by is KeptOnBy.STEP:
            self.keeps_on |= bit
        elif rule.kept_on_by is KeptOnBy.LATCH:
            self.latches |= bit
        elif rule.on is On.EXIT:
            self.while_leaving |= bit
        else:
            self.while_active |= bit
        if rule.on is On.ENTRY and rule.stays_on:
            self.takes_over |= bit
        if action.interaction is Interaction.RECIPE and rule.on is not On.EXIT:
            self.while_active |= bit
            self.while_leaving |= bit


class Watch:
    def __init__(self, layout: Layout, names: Iterable[str]) -> None:
        self._layout = layout
        self._bits = {key: 1 << n for n, key in enumerate(dict.fromkeys(map(fold, names)))}
        self._ahead = {END: 0}
        self.hooks = {
            hook: self.mask(action.name for _, action in layout.chart.of_hook(hook))
            for hook in Hook
        }
        self.sub_recipes = self.mask(action.name for action in layout.chart.sub_recipe_actions)
        self.with_a_stop = self.mask(key for key in self._bits if layout.outputs.stops(key))
        self.off_in_a_pause = self.mask(
            key
            for key in self._bits
            if all(each.stops_in_a_pause for each in layout.named(key) if _starts_in_a_step(each))
        )
        step_actions: defaultdict[int, StepActions] = defaultdict(StepActions)
        for key, bit in self._bits.items():
            for action in layout.named(key):
                if action.step:
                    step_actions[layout.number(action.step)].add(action, bit)
        self.step_actions = dict(step_actions)
        """What each step does, by its number. Only steps with a watched action are listed."""

    def mask(self, names: Iterable[str]) -> int:
        return sum({self._bits.get(fold(name), 0) for name in names})

    def ahead(self, place: int) -> int:
        """The actions taken over by the steps that flow may enter at once from this place."""
        if place not in self._ahead:
            layout, taken, waiting, seen = self._layout, 0, [place], {place, END}
            while waiting:
                here = waiting.pop()
                if here in self.step_actions:
                    taken |= self.step_actions[here].takes_over
                elif layout.places[here].kind is not Kind.STEP:
                    onward = layout.heads.get(here) or [way.target for way in layout.ways[here]]
                    waiting += set(onward) - seen
                    seen.update(onward)
            self._ahead[place] = taken
        return self._ahead[place]


def _starts_in_a_step(action: Action) -> bool:
    return bool(action.step) and action.qualifier is not Qualifier.R
