"""Where a batch left its recipe's plain course, with who did that and why."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any

from graph.chart.routes import Kind
from graph.clock import timestamp
from graph.copying import replace
from graph.job import notes
from graph.job.attempt import Status
from graph.job.lifecycle import INTERRUPTED, Method, State
from graph.job.notes import JournalEntry, Note
from graph.names import fold
from stepchord.operating.wording import say, shown

RECIPE, EQUIPMENT, STEPCHORD = "the recipe", "the equipment", "Stepchord"


@dataclass(frozen=True, slots=True)
class Deviation:
    time: str
    kind: str
    """hold, pause, trip, retry, fault, skip, advance, change, stop or abort."""
    step: str
    what: str
    who: str
    """An operator, the source of an MES's call, `the recipe`, `the equipment` or `Stepchord`."""
    why: str
    """Empty if nobody said."""
    seconds: float | None = None
    """How long a hold or a pause lasted. This and the next three are empty while it lasts."""
    ending: str = ""
    """resumed, paused, held, stopped or aborted."""
    ended_by: str = ""
    ended_why: str = ""


def deviations_in(journal: Iterable[JournalEntry], sampled: Collection[str]) -> list[Deviation]:
    """`sampled` has the folded names that readings set, of which a journal lacks the values."""
    finder = _Finder(sampled)
    for entry in journal:
        finder.take(entry)
    return finder.finish()


def aftermath(deviation: Deviation) -> str:
    """Such as `resumed by day-shift: it has cooled`, or empty text."""
    by = f" by {deviation.ended_by}" if deviation.ended_by else ""
    return deviation.ending + by + (f": {deviation.ended_why}" if deviation.ended_why else "")


_ENDINGS = {
    State.RUNNING: "resumed",
    State.SUSPENDED: "paused",
    State.HELD: "held",
    State.ENDED: "stopped",
    State.ABORTED: "aborted",
}
_CALLED = {
    Method.RESUME: State.RUNNING,
    Method.PAUSE: State.SUSPENDED,
    Method.STOP: State.ENDED,
    Method.ABORT: State.ABORTED,
}


class _Finder:
    """Reads a journal in order. Who caused a change of state is in the notes before it."""

    def __init__(self, sampled: Collection[str]) -> None:
        self._sampled = sampled
        self._found: list[Deviation] = []
        self._at = self._number = 0
        self._steps: dict[str, str] = {}
        """The active steps, by their visits."""
        self._values: dict[tuple[str, str], Any] = {}
        """By the chart's label and the folded name."""
        self._failed: dict[tuple[str, ...], tuple[JournalEntry, notes.AttemptFailed]] = {}
        """The attempts that have failed, of which it is not yet known what became."""
        self._asked: dict[State, tuple[str, str]] = {}
        """Who has asked for a state since the last one was reached, and why."""
        self._interruption: tuple[int, int] | None = None
        """The index of the hold or pause that lasts, and when it began."""
        self._resumed = (-1, RECIPE)
        """The number of the note at which the job was last resumed, and by whom."""
        self._begin_at = ""
        self._last_fault = ""
        """The reason of the last trip or failure. A hold with that reason is the recipe's doing."""

    def take(self, entry: JournalEntry) -> None:
        self._at, self._number = entry.at, entry.number
        match note := entry.note:
            case notes.StateReached():
                self._state(note)
            case notes.AttemptNote():
                self._attempt(entry, note)
            case notes.GuardTripped():
                self._last_fault = note.message
                self._add("trip", say(replace(note, message="")).text, RECIPE, note.message)
            case notes.HeldByEquipment():
                self._asked[State.HELD] = EQUIPMENT, note.reason
                if self._interruption and self._found[self._interruption[0]].kind == "hold":
                    self._state(notes.StateReached(State.HELD, note.reason))
            case _ if isinstance(note, notes.Act):
                self._act(note)
            case _:
                self._follow(note)

    def finish(self) -> list[Deviation]:
        """Add the failures that still await an operator, unless a hold has named them."""
        for entry, failure in self._failed.values():
            if not any(each.why == failure.reason for each in self._found):
                self._at = entry.at
                self._fault(failure)
        return sorted(self._found, key=lambda each: each.time)

    def _follow(self, note: Note) -> None:
        match note:
            case notes.PlaceEntered(place=Kind.STEP):
                self._steps[note.visit] = note.step
            case notes.PlaceLeft():
                self._steps.pop(note.visit, None)
            case notes.SubRecipeEnded():
                self._values = {k: v for k, v in self._values.items() if k[0] != note.label}
            case notes.VariablesSet():
                self._values |= {(note.label, fold(n)): v for n, v in note.values.items()}
            case notes.VariablesUnset():
                for name in note.names:
                    self._values.pop((note.label, fold(name)), None)

    def _act(self, note: notes.Act) -> None:
        match note:
            case notes.MethodCalled() if note.method in _CALLED:
                self._asked[_CALLED[note.method]] = note.by, note.comment
                if note.method is Method.STOP:
                    self._add("stop", "the job is told to stop", note.by, note.comment)
            case notes.SingleStepped():
                self._asked[State.RUNNING] = note.by, "single step"
            case notes.TaskRevoked():
                self._asked[State.HELD] = note.by, ""
            case notes.ActionSkipped():
                self._asked[State.RUNNING] = note.by, ""
                self._add("skip", f"{note.action} is skipped", note.by, note.reason)
            case notes.StepAdvanced():
                self._asked[State.RUNNING] = note.by, ""
                what = f"{note.step} is advanced to {note.to or 'its end'}"
                self._add("advance", what, note.by, note.reason, note.step)
            case notes.VariableOverridden():
                self._add("change", self._change(note), note.by, note.reason)
            case notes.Commissioned() if note.begin_at != self._begin_at:
                self._begin_at = note.begin_at
                what = f"the job is to begin at {note.begin_at or 'its initial step'}"
                self._add("skip", what, note.by, "")

    def _change(self, note: notes.VariableOverridden) -> str:
        key = note.label, fold(note.name)
        known = key in self._values and key[1] not in self._sampled
        old = f" from {shown(self._values[key])}" if known else ""
        new = shown(next(iter(note.values.values()), None))
        return f"{note.label}{note.name} is set{old} to {new}"

    def _attempt(self, entry: JournalEntry, note: notes.AttemptNote) -> None:
        key = note.sub_recipe, note.step, note.action, note.purpose
        if isinstance(note, notes.AttemptFailed):
            self._failed[key], self._last_fault = (entry, note), note.reason
        elif key in self._failed:
            failed, failure = self._failed[key]
            if isinstance(note, notes.AttemptStarted):
                who = self._resumed[1] if self._resumed[0] > failed.number else RECIPE
                self._add("retry", f"{note.action} is tried again", who, failure.reason, note.step)
            elif note.attempt != failure.attempt:
                return
            elif isinstance(note, notes.AttemptEnded) and note.status is not Status.SKIPPED:
                self._fault(failure)
            del self._failed[key]

    def _fault(self, failure: notes.AttemptFailed) -> None:
        what = f"{failure.action} has {failure.status.replace('_', ' ')}"
        self._add("fault", what, "", failure.reason, failure.step)

    def _state(self, note: notes.StateReached) -> None:
        who, why = self._asked.pop(note.state, (RECIPE, ""))
        if self._interruption:
            index, since = self._interruption
            self._found[index] = replace(
                self._found[index],
                seconds=max(0, self._at - since) / 1000,
                ending=_ENDINGS.get(note.state, ""),
                ended_by=who,
                ended_why=why,
            )
            self._interruption = None
        if note.state is State.RUNNING:
            self._resumed = self._number, who
        elif note.state is State.ABORTED:
            self._add("abort", "the job is aborted", who, why or note.reason)
        elif note.state in INTERRUPTED:
            self._interruption = len(self._found), self._at
            kind = "hold" if note.state is State.HELD else "pause"
            why = why if kind == "pause" and who != RECIPE else note.reason
            if kind == "hold" and who == RECIPE and why != self._last_fault:
                who = STEPCHORD
            self._add(kind, f"the job is {_ENDINGS[note.state]}", who, why)
        # Only a Stop can take effect after other states have been reached.
        self._asked = {state: asker for state, asker in self._asked.items() if state is State.ENDED}

    def _add(self, kind: str, what: str, who: str, why: str, step: str = "") -> None:
        step = step or ", ".join(dict.fromkeys(self._steps.values()))
        self._found.append(Deviation(timestamp(self._at), kind, step, what, who, why))
