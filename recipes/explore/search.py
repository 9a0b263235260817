"""Going through a model's states, nearest first, for as long as the bound allows."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import count

from graph.chart.recipe import Hook
from recipes.explore.layout import END, leading_to
from recipes.explore.model import Model, Move, State

_TOKENS_PER_MOVE = 6
"""A move counts once more for each so many tokens, so that the bound limits time and memory."""


@dataclass(frozen=True, slots=True)
class Clash:
    """A way for both actions of a `never` pair to be on together."""

    trail: list[Move]
    state: State | None
    """The state in which they are. It is None if hooks alone switch both on."""
    hooks: tuple[Hook, ...]
    stopping: int = 0
    """The bit of an action that is on only until its stop command is answered, if any."""


class Search:
    """One search of a model. Call either `dead_ends` or `clashes` on it, and only once."""

    def __init__(self, model: Model, bound: int) -> None:
        self._model, self._bound = model, bound
        self.spent = 0
        self.complete = True
        self._numbers: dict[State, int] = {}
        self._reached_by: list[tuple[int, Move | None]] = []
        self._sources: defaultdict[int, list[int]] = defaultdict(list)
        self._unfinished: set[int] = set()
        """States with a move that was not followed."""

    @property
    def states(self) -> int:
        return len(self._numbers)

    def dead_ends(self, most: int) -> list[list[Move]]:
        """A shortest trail to each place where the chart loses its last way to its end."""
        ends = [number for number, state in self._walk() if not state.tokens]
        if not self._model.layout.has_end:
            return []
        hopeful = leading_to([*ends, *self._unfinished], self._sources) | {END}
        first: dict[int, int] = {}
        for number, (source, move) in enumerate(self._reached_by):
            if number not in hopeful and source in hopeful:
                first.setdefault(move.way.target if move and move.way else END, number)
        return [self._trail(number) for number in list(first.values())[:most]]

    def clashes(self, pairs: dict[int, int]) -> dict[int, Clash]:
        """The nearest clash of each pair that has one. A pair is given as its two bits.

        A clash with an unanswered stop is given only if the pair has no other.
        """
        found: dict[int, Clash] = {}
        brief: dict[int, Clash] = {}
        seen: set[tuple[int, int]] = set()
        for on, stopping, number, state, hooks in self._occasions():
            if (on, stopping) in seen:
                continue
            seen.add((on, stopping))
            for index, both in pairs.items():
                kept = brief if (off := both & ~on) else found
                if not off & ~stopping and index not in kept:
                    kept[index] = Clash(self._trail(number), state, hooks, off)
            if len(found) == len(pairs):
                break
        return brief | found

    def _occasions(self) -> Iterator[tuple[int, int, int, State | None, tuple[Hook, ...]]]:
        """What can be on together and what is stopping, with the state and the hooks that run."""
        watch = self._model.watch
        hooks, pauses = watch.hooks, (Hook.PAUSE, Hook.RESUME)
        for hook in Hook:
            yield hooks[hook], 0, END, None, (hook,)
        for hook in pauses:
            yield hooks[Hook.START] | hooks[hook], 0, END, None, (Hook.START, hook)
        beside = [(hook, ~watch.off_in_a_pause) for hook in pauses]
        beside += [(Hook.STOP, watch.sub_recipes)]
        beside = [(hook, still_on) for hook, still_on in beside if hooks[hook]]
        for number, state in self._walk():
            on = self._model.all_on(state)
            yield on, self._model.stopping(state), number, state, ()
            for hook, still_on in beside:
                yield on & still_on | hooks[hook], 0, number, state, (hook,)

    def _walk(self) -> Iterator[tuple[int, State]]:
        """Yield each state with its number: shortest reported path first, and then fewest moves."""
        order = count()
        queue: list[tuple[int, int, int, State, int, Move | None]]
        queue = [(0, 0, next(order), self._model.start, END, None)]
        while queue:
            length, moves, _, state, source, move = heappop(queue)
            fresh = self.states
            number = self._numbers.setdefault(state, fresh)
            if source != END:
                self._sources[number].append(source)
            if number != fresh:
                continue
            self._reached_by.append((source, move))
            yield number, state
            for move, after in self._model.moves(state):
                self.spent += 1 + len(after.tokens) // _TOKENS_PER_MOVE
                if self.spent > self._bound:
                    self.complete = False
                    self._unfinished = {number, *(entry[4] for entry in queue)}
                    return
                shown = length + (move is not None)
                heappush(queue, (shown, moves + 1, next(order), after, number, move))

    def _trail(self, number: int) -> list[Move]:
        trail = []
        while number != END:
            number, move = self._reached_by[number]
            if move:
                trail.append(move)
        return trail[::-1]
