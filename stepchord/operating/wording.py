"""The journal's notes in words."""

import json
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from graph.chart.recipe import Interaction, Trip
from graph.chart.routes import Kind
from graph.job import notes
from graph.job.attempt import Purpose, Status
from graph.job.lifecycle import State, describe
from graph.job.material import Material
from graph.job.notes import Note
from graph.job.visit import Ending

FORCED = " (forced by an operator)"
"""It follows a transition that was taken by advancing, and whose condition need not be true."""

_STARTS = {
    Interaction.PUSH_COMMAND: ("command", "{action}: command {type}"),
    Interaction.PULL_EVENT: ("action", "{action}: waits for an event of type {type}"),
    Interaction.CALL: ("action", "{action}: calls its handler"),
    Interaction.PROMPT: ("prompt", "{action}: asks an operator"),
    Interaction.RECIPE: ("action", "{action}: runs its sub-recipe"),
    Interaction.ASSIGN: ("action", "{action}: assigns"),
    Interaction.FLAG: ("action", "{action}: on"),
    Interaction.ACQUIRE: ("action", "{action}: asks for shared equipment"),
    Interaction.MATERIAL: ("action", "{action}: records a material"),
}
_RESULTS = {Interaction.PUSH_COMMAND: "reply", Interaction.PULL_EVENT: "event"}
_PLACES = {Kind.STEP: "step", Kind.FORK: "branch", Kind.CHOICE: "branch", Kind.MERGE: "branch"}
_ENDINGS = {Ending.LEFT: "is left", Ending.FAILED: "has failed", Ending.CANCELLED: "is cancelled"}
_TRIPS = {Trip.HOLD: "holds", Trip.STOP: "stops", Trip.ABORT: "aborts"}
_REMARKS = {
    Purpose.STOP: " (stop)",
    Purpose.REPEAT: " (repeat)",
    Purpose.PAUSE: " (pause)",
    Purpose.RESUME: " (resume)",
}


Quoting = Callable[[Any], Any]
"""Gives a note, or a text, with a mark round what users wrote in it."""


def verbatim(written: Any) -> Any:
    """The `Quoting` that marks nothing."""
    return written


class Wording(NamedTuple):
    kind: str
    """The kind of entry that operators see. There are fewer of these than kinds of note."""
    text: str
    who: str = ""


def say(note: Note, interaction: Interaction | None = None, written: str = "") -> Wording:
    """Put a note into words.

    Some facts are not in the note itself. For the end of an attempt, give the `interaction` of its
    start. For a transition that fired, `written` is its condition, and for a prompt its message.
    """
    if isinstance(note, notes.Act):
        return Wording("act", _act(note), note.by)
    if isinstance(note, notes.FlowNote):
        return _flow(note, written)
    if isinstance(note, notes.ActionNote):
        return _action(note, interaction, written)
    if isinstance(note, notes.GuardNote):
        return _guard(note)
    match note:
        case notes.StateReached():
            words = "gone" if note.state is State.GONE else describe(note.state)
            return Wording("state", _joined(f"the job is {words}", note.reason))
        case notes.ResourcesGivenUp(resources=names):
            listed = names if isinstance(names, str) else ", ".join(names)
            return Wording("action", f"the job gives up {listed}")
        case notes.EarlyEventKept():
            return Wording("event", f"an event of type {note.type} is early{shown_data(note.data)}")
        case notes.VariablesSet():
            return Wording("variable", assignments(note.values, note.label))
        case notes.VariablesUnset(names=names):
            listed = names if isinstance(names, str) else ", ".join(note.label + n for n in names)
            return Wording("variable", f"unknown again: {listed}")
        case notes.ChartStarted():
            return Wording("chart", f"{_chart(note.label)} starts, from {note.work_master}")
        case notes.ChartEnding():
            return Wording("chart", f"{_chart(note.label)} is ending")
        case notes.SubRecipeEnded():
            return Wording("chart", f"{_chart(note.label)} has ended")
        case notes.InputRefused() | notes.UnknownNote():
            return Wording(note.kind, shown(notes.details_of(note)))


def in_full(kind: str, text: str, who: str, data: Any) -> str:
    """An entry as one line: with the values that fired a transition, and with who acted."""
    if kind == "transition" and data:
        text += f" ({assignments(data) if isinstance(data, dict) else data})"
    return f"{text} (by {who})" if who else text


def shown(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)


def shown_data(data: Any) -> str:
    """A note's data with a space before it, or empty text if it has none."""
    return "" if data in (None, "", {}) else f" {shown(data)}"


def assignments(values: Mapping[str, Any], label: str = "") -> str:
    return ", ".join(f"{label}{name} = {shown(value)}" for name, value in values.items())


def _flow(note: notes.FlowNote, condition: str) -> Wording:
    match note:
        case notes.PlaceEntered():
            return Wording(_PLACES[note.place], f"{note.step} is entered")
        case notes.StepStarted():
            return Wording("step", f"{note.step} starts")
        case notes.PlaceLeft():
            return Wording(_PLACES[note.place], f"{note.step} {_ENDINGS[note.ending]}")
        case notes.LegsJoined():
            return Wording("branch", f"the legs of {note.step} have joined")
        case notes.LegsCancelled():
            return Wording("branch", f"the legs of {note.step} are cancelled")
        case notes.TransitionFired():
            words = f"the transition from {note.step} fires"
            return Wording("transition", _joined(words, condition))


def _action(note: notes.ActionNote, interaction: Interaction | None, prompt: str) -> Wording:
    match note:
        case notes.AttemptStarted():
            kind, words = _STARTS[note.interaction]
            if note.interaction is Interaction.CALL and note.purpose is Purpose.STOP:
                words = "{action}: calls handler {type}"
            words = words.format(action=_attempt(note), type=note.type)
            return Wording(kind, _joined(words, note.message or prompt) + shown_data(note.data))
        case notes.AttemptEnded():
            answered = interaction if note.status is Status.COMPLETED else None
            kind = _RESULTS.get(answered, "result") if answered else "result"
            words = note.status.replace("_", " ") if kind == "result" else kind
            return Wording(kind, f"{_attempt(note)}: {words}{shown_data(note.data)}")
        case notes.AttemptFailed():
            return Wording("fault", note.reason + shown_data(note.data))
        case notes.OutputSwitchedOff():
            return Wording("action", f"{note.action}: off")
        case notes.FurtherEventTaken():
            words = f"{note.action}: another event{shown_data(note.data)}"
            return Wording("event", _joined(words, note.error))
        case notes.MaterialRecorded():
            return Wording("material", f"{note.action}: {_material(note.material)}")


def _material(used: Material) -> str:
    """Such as `consumed 12.1 kg of sugar, lot S-7 (target 12)`."""
    amount = "" if used.actual is None else f"{used.actual:.12g} {used.unit}".rstrip() + " of "
    lot = f", lot {used.lot}" if used.lot else ""
    target = "" if used.target is None else f" (target {used.target:.12g})"
    return f"{used.use} {amount}{used.material or 'a material'}{lot}{target}"


def _guard(note: notes.GuardNote) -> Wording:
    match note:
        case notes.GuardTripped():
            words = f"guard {note.guard} trips, and {_TRIPS[note.on_trip]} the job"
            return Wording("guard", _joined(words, note.message))
        case notes.GuardCleared():
            return Wording("guard", f"guard {note.guard} is clear")
        case notes.HeldByEquipment():
            words = "the equipment holds the job"
            if note.outputs_off:
                ago = f" {note.off_seconds:g} s ago" if note.off_seconds else ""
                words += f", and switched its outputs off{ago}"
            return Wording("fault", _joined(words, note.reason))


def _act(note: notes.Act) -> str:
    match note:
        case notes.MethodCalled():
            return _joined(note.method, note.comment)
        case notes.PromptAnswered():
            return _joined(f"answered {note.action}", assignments(note.values))
        case notes.VariableOverridden():
            return _joined(f"set {assignments(note.values, note.label)}", note.reason)
        case notes.ActionSkipped():
            return _joined(f"skipped {note.action}", note.reason)
        case notes.TaskRevoked():
            return f"revoked the task of {note.step}"
        case notes.Commissioned():
            text = f"breakpoints: {shown(note.breakpoints) if note.breakpoints else 'none'}"
            return text + (f"; begin at {note.begin_at}" if note.begin_at else "")
        case notes.SingleStepped():
            return "single step"
        case notes.StepAdvanced():
            return _joined(f"advanced {note.step} to {note.to or 'its end'}", note.reason)


def _attempt(note: notes.AttemptNote) -> str:
    return note.action + _REMARKS.get(note.purpose, "")


def _chart(label: str) -> str:
    return f"sub-recipe {label.removesuffix('/')}" if label else "the chart"


def _joined(*parts: str) -> str:
    return ": ".join(filter(None, parts))
