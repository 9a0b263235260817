"""The equipment, operator and MES of a case. They follow the job's journal, and react to it."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple, TypeGuard

from graph.chart.recipe import Interaction
from graph.clock import milliseconds
from graph.job import notes
from graph.job.attempt import Purpose
from graph.job.claim import Claim
from graph.job.inputs import Answer, Call, Event, Grant, Input, Reply, Returned, Signal, Skip
from graph.job.notes import Note
from graph.names import fold
from stepchord.simulator.scenario import ANY, Case, Response, Responses, ScriptedInput

_STARTS = (Purpose.START, Purpose.REPEAT, Purpose.HOOK)


class _Turn(NamedTuple):
    """One occurrence of the scripted input with this place in its case."""

    place: int
    since: int
    """When it was first due. A repeated input starts afresh each time that it is triggered."""


class _Due(NamedTuple):
    at: int
    order: int
    input: Input | _Turn
    attempt: str


class World:
    """Plans the inputs of a case. Its times are milliseconds since the job's start."""

    def __init__(self, case: Case) -> None:
        self._case = case
        self._busy = {fold(n): tuple(map(milliseconds, span)) for n, span in case.busy.items()}
        self._responses_given: Counter[tuple[Interaction, str]] = Counter()
        self._triggers_seen: Counter[int] = Counter()
        self._start_types: set[tuple[str, str]] = set()
        self._failed: dict[str, str] = {}
        """For each action's name, its latest attempt that failed."""
        self._order = count()
        self._due: list[_Due] = []
        """A heap, which still has the responses that were dropped."""
        self._awaited: set[str] = set()
        """The attempts whose responses have not been dropped."""
        self._repeating: dict[int, _Turn] = {}
        self.repeats = 0
        """How many inputs were repeats of an earlier one."""
        for index, scripted in enumerate(case.inputs):
            if scripted.at is not None:
                self._trigger(index, milliseconds(scripted.at + scripted.delay))

    @property
    def next_time(self) -> int | None:
        while self._due and self._is_void(self._due[0]):
            heappop(self._due)
        return self._due[0].at if self._due else None

    def take(self) -> Input:
        """Remove and return the input of `next_time`. Of several, the one planned first."""
        at, _, turn, _ = heappop(self._due)
        if not isinstance(turn, _Turn):
            return turn
        scripted, elapsed = self._case.inputs[turn.place], at - turn.since
        if scripted.every:
            self._repeating[turn.place] = turn
            self.repeats += bool(elapsed)
            following = elapsed + milliseconds(scripted.every)
            last = following if scripted.lasting is None else milliseconds(scripted.lasting)
            if following <= last or (scripted.ramp and elapsed < last):  # A ramp reaches its end.
                self._plan(turn.since + min(following, last), turn)
        return self._input_of(scripted, elapsed)

    def next_grant(self, claims: Sequence[Claim], time: int) -> tuple[int, Grant] | None:
        """The first moment from `time` on at which one of these claims can be met, and by what."""
        for at in sorted({time, *(until for _, until in self._busy.values() if until > time)}):
            for claim in claims:
                if names := claim.choose(partial(self._is_free, at)):
                    return at, Grant(names)
        return None

    def stop_repeating(self) -> None:
        self._repeating.clear()

    def drop(self, attempt: str) -> None:
        """Cancel the response that was planned for an attempt, because nothing awaits it now."""
        self._awaited.discard(attempt)

    def observe(self, note: Note, time: int) -> None:
        if isinstance(note, notes.AttemptStarted):
            if note.purpose in _STARTS:
                self._start_types.add((fold(note.action), note.type))
            self._respond(note, time)
        elif isinstance(note, notes.AttemptEnded | notes.AttemptFailed):
            self.drop(note.attempt)
        if isinstance(note, notes.AttemptFailed):
            self._failed[fold(note.action)] = note.attempt
        for index, scripted in enumerate(self._case.inputs):
            if self._follows(scripted, note):
                self._triggers_seen[index] += 1
                if scripted.nth in (None, self._triggers_seen[index]):
                    self._trigger(index, time + milliseconds(scripted.delay))

    def _is_free(self, at: int, resource: str) -> bool:
        since, until = self._busy.get(fold(resource), (0, 0))
        return not since <= at < until

    def _is_void(self, due: _Due) -> bool:
        if isinstance(turn := due.input, _Turn):
            return due.at > turn.since and self._repeating.get(turn.place) is not turn
        return due.attempt not in self._awaited

    def _trigger(self, place: int, at: int) -> None:
        self._plan(at, _Turn(place, at))

    def _plan(self, at: int, input: Input | _Turn, attempt: str = "") -> None:
        self._awaited.add(attempt)
        heappush(self._due, _Due(at, next(self._order), input, attempt))

    def _respond(self, started: notes.AttemptStarted, time: int) -> None:
        case, attempt = self._case, started.attempt
        input: Input
        match started.interaction:
            case Interaction.PUSH_COMMAND:
                response = self._next(case.replies, started) or Response()
                input = Reply(attempt, response.data, response.error)
            case Interaction.PULL_EVENT:
                response = self._next(case.events, started) or Response(silent=True)
                input = Event(started.type, response.data, response.error)
            case Interaction.CALL:
                response = self._next(case.handlers, started) or Response()
                input = Returned(attempt, response.data, response.error)
            case Interaction.PROMPT:
                response = self._next(case.prompts, started) or Response(silent=True)
                input = Answer(attempt, response.data if isinstance(response.data, dict) else {})
            case _:
                return
        if not response.silent:
            self._plan(time + milliseconds(response.delay), input, attempt)

    def _next(self, table: Responses, started: notes.AttemptStarted) -> Response | None:
        """The next response for an attempt, found by its action's name, its type, or `*`."""
        keys = [key for key in table if self._is_named(started, key)]
        keys += [key for key in (started.type, ANY) if key in table]
        if not keys:
            return None
        responses, counter = table[keys[0]], (started.interaction, keys[0])
        self._responses_given[counter] += 1
        return responses[min(self._responses_given[counter], len(responses)) - 1]

    def _is_named(self, started: notes.AttemptStarted, name: str) -> bool:
        """Whether an attempt starts an action of this name.

        A stop, a `pause_type` and a `resume_type` are known only by their type.
        """
        if fold(started.action) != fold(name):
            return False
        if started.purpose is Purpose.RESUME:
            return (fold(name), started.type) in self._start_types
        return started.purpose in _STARTS

    def _follows(self, scripted: ScriptedInput, note: Note) -> bool:
        if scripted.after_command and is_command(note):
            wanted = scripted.after_command
            return note.type == wanted or self._is_named(note, wanted)
        return isinstance(note, notes.StepStarted) and fold(note.step) == fold(scripted.after_step)

    def _input_of(self, scripted: ScriptedInput, elapsed: int) -> Input:
        if scripted.call:
            return Call(scripted.call)
        if scripted.skip:
            return Skip(self._failed.get(fold(scripted.skip), ""))
        if scripted.ramp:
            share = elapsed / milliseconds(scripted.lasting or 0)
            ramped = {name: _between(*ends, share) for name, ends in scripted.ramp.items()}
            return Signal((scripted.signal or {}) | ramped)
        if scripted.signal:
            return Signal(scripted.signal)
        event = Event(scripted.event, scripted.data, scripted.error)
        return scripted.hold or scripted.advance or event


def is_command(note: Note) -> TypeGuard[notes.AttemptStarted]:
    return isinstance(note, notes.AttemptStarted) and note.interaction is Interaction.PUSH_COMMAND


def _between(first: float, last: float, share: float) -> float:
    """A value along a ramp, without the noise of binary fractions."""
    value = float(f"{first * (1 - share) + last * share:.12g}")
    return int(value) if value.is_integer() and abs(value) < 2**53 else value
