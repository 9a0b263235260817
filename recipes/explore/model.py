"""The moves of a chart in which any condition may be true and any timer may be over.

They follow `graph.rules.flow` and `graph.rules.switching`, phase by phase. A step shows only the
phases in which it can make a difference to a watched action. A leg that has no such action, and can
always finish, is not entered at all: its branch may wait as long as it likes, which comes to the
same.
"""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from graph.chart.routes import Kind
from graph.job.visit import Phase
from recipes.explore.layout import END, Layout, LegId, Way
from recipes.explore.watch import StepActions, Watch

_NOTHING = StepActions()
_OUT = Way(END)


class Token(NamedTuple):
    """A visit, without its history."""

    place: int
    phase: Phase
    onward: Way = _OUT
    cancelled: bool = False
    overruled: int = 0


class State(NamedTuple):
    """Where flow is, and which of the watched actions are latched and on, as one bit for each."""

    tokens: tuple[Token, ...]
    """The tokens, sorted by place. There are none once the chart has ended."""
    latched: int = 0
    on: int = 0


class Move(NamedTuple):
    """A move as a reported path shows it: a way taken from a place, or with no way, a cancel."""

    source: int
    way: Way | None


Outcome = tuple[Move | None, list[Token], int]
"""A move, and the tokens and latches after it."""


class Model:
    def __init__(self, layout: Layout, watch: Watch, legs: frozenset[LegId]) -> None:
        self.layout, self.watch, self._legs = layout, watch, legs
        self.start = State(tuple(self._enter(layout.initial)))

    def moves(self, state: State) -> Iterator[tuple[Move | None, State]]:
        forked = {self.layout.leg_of[token.place][0] for token in state.tokens}
        for position, token in enumerate(state.tokens):
            others = [*state.tokens[:position], *state.tokens[position + 1 :]]
            outcomes: Iterator[Outcome]
            if token.place in forked:
                outcomes = chain(
                    self._cancel(token, others, state.latched),
                    self._leave_together(token, others, state.latched),
                )
            elif self._is_parked(token):
                continue
            else:
                outcomes = self._move(token, others, state.latched)
            for move, tokens, latched in outcomes:
                on = latched | self._kept_on(tokens, state.on)
                yield move, State(tuple(sorted(tokens)), latched, on)

    def all_on(self, state: State) -> int:
        """What is switched on, and the pulses under way."""
        on = state.on
        for token in state.tokens:
            if (
                step_actions := self.watch.step_actions.get(token.place)
            ) and token.phase is not Phase.ENTERED:
                on |= (
                    step_actions.while_active
                    if token.phase is Phase.ACTIVE
                    else step_actions.while_leaving
                )
        return on

    def stopping(self, state: State) -> int:
        """What may have been sent its stop command, and not yet have answered it."""
        stopping = 0
        for token in state.tokens:
            if token.phase is Phase.LEAVING:
                stopping |= self.watch.step_actions.get(token.place, _NOTHING).keeps_on
        return stopping & self.watch.with_a_stop

    def _kept_on(self, tokens: list[Token], was_on: int) -> int:
        """The actions that the steps keep on, or are about to take over."""
        kept_on, watch = 0, self.watch
        for token in tokens if watch.step_actions else ():
            if token.phase is Phase.LEAVING:
                kept_on |= was_on & watch.ahead(token.onward.target)
            elif token.phase is Phase.ACTIVE and token.place in watch.step_actions:
                kept_on |= watch.step_actions[token.place].keeps_on
            elif token.phase is not Phase.FORKED:
                kept_on |= was_on & watch.ahead(token.place)
        return kept_on

    def _enter(self, place: int) -> Iterator[Token]:
        if place in self.layout.heads:
            yield Token(place, Phase.FORKED)
            for leg, head in enumerate(self.layout.heads[place]):
                matters = (place, leg) in self._legs or (place, leg) in self.layout.traps
                if matters and not self.layout.cancels[place]:
                    yield from self._enter(head)
        elif place != END:
            yield Token(place, Phase.ENTERED if place in self.watch.step_actions else Phase.ACTIVE)

    def _move(self, token: Token, others: list[Token], latched: int) -> Iterator[Outcome]:
        place = token.place
        if token.phase is Phase.ENTERED:
            yield (
                (None, others, latched) if token.cancelled else self._begin(token, others, latched)
            )
            return
        if token.phase is Phase.LEAVING:
            yield self._pass_on(place, token.onward, others, latched)
            return
        step_actions, is_step = (
            self.watch.step_actions.get(place),
            self.layout.places[place].kind is Kind.STEP,
        )
        for way in (_OUT,) if token.cancelled else self.layout.ways[place]:
            if step_actions or (
                is_step and self.watch.step_actions and self.watch.ahead(way.target)
            ):
                yield None, [*others, Token(place, Phase.LEAVING, way, token.cancelled)], latched
            else:
                yield self._pass_on(place, way, others, latched)

    def _pass_on(self, place: int, way: Way, others: list[Token], latched: int) -> Outcome:
        move = None if way.target == END else Move(place, way)
        return move, [*others, *self._enter(way.target)], latched

    def _begin(self, token: Token, others: list[Token], latched: int) -> Outcome:
        step_actions = self.watch.step_actions[token.place]
        beaten = token.overruled | step_actions.resets
        tokens = [Token(token.place, Phase.ACTIVE)]
        for other in others:
            theirs = self.watch.step_actions.get(other.place, _NOTHING)
            if other.phase is not Phase.LEAVING:
                beaten |= theirs.resets
            tie = step_actions.resets & theirs.latches if other.phase is Phase.ENTERED else 0
            tokens.append(other._replace(overruled=other.overruled | tie) if tie else other)
        return None, tokens, latched & ~step_actions.resets | step_actions.latches & ~beaten

    def _is_parked(self, token: Token) -> bool:
        """Whether it is a leg's last step that stays active until its branch is left."""
        waits = token.place in self.layout.left_with and token.place in self.watch.step_actions
        return waits and token.phase is Phase.ACTIVE and not token.cancelled

    def _is_inside(self, token: Token, fork: Token) -> bool:
        return any(around == fork.place for around, _ in self.layout.legs_around(token.place))

    def _leave_together(self, fork: Token, others: list[Token], latched: int) -> Iterator[Outcome]:
        """Take a branch's transition once each of its legs has come to its last step."""
        if fork.phase is not Phase.FORKED or fork.cancelled or not self.layout.left_with:
            return
        inside = [other for other in others if self._is_inside(other, fork)]
        forked = {self.layout.leg_of[each.place][0] for each in inside}
        if all(
            self.layout.left_with.get(each.place) == fork.place
            and (self._is_parked(each) or each.place in forked)
            for each in inside
        ):
            tokens = [Token(o.place, Phase.LEAVING) if o in inside else o for o in others]
            for way in self.layout.ways[fork.place]:
                yield None, [*tokens, Token(fork.place, Phase.LEAVING, way)], latched

    def _cancel(self, fork: Token, others: list[Token], latched: int) -> Iterator[Outcome]:
        ended = fork.cancelled or fork.phase is Phase.LEAVING
        if self.layout.cancels[fork.place] is False or ended:
            return
        tokens = [
            other._replace(cancelled=True, onward=_OUT) if self._is_inside(other, fork) else other
            for other in others
        ]
        if tokens != others:
            yield Move(fork.place, None), [*tokens, fork], latched
