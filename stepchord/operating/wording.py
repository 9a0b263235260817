"""The journal's notes in words."""

import json
from typing import Any, NamedTuple

from graph.chart.recipe import Interaction
from graph.chart.routes import Kind
from graph.job.effects import Note
from graph.job.lifecycle import State, describe
from graph.job.scope import Purpose, Status

_STARTS = {
    Interaction.PUSH_COMMAND: ("command", "{action}: command {type}"),
    Interaction.PULL_EVENT: ("action", "{action}: waits for an event of type {type}"),
    Interaction.CALL: ("action", "{action}: calls its handler"),
    Interaction.PROMPT: ("prompt", "{action}: asks an operator"),
    Interaction.RECIPE: ("action", "{action}: runs its sub-recipe"),
    Interaction.ASSIGN: ("action", "{action}: assigns"),
    Interaction.FLAG: ("action", "{action}: on"),
}
_RESULTS: dict[str, str] = {Interaction.PUSH_COMMAND: "reply", Interaction.PULL_EVENT: "event"}
_PLACES = {Kind.STEP: "step", Kind.FORK: "branch", Kind.CHOICE: "branch", Kind.MERGE: "branch"}
_ACTS = ("call", "answered", "variable", "skipped", "revoked", "commission", "single_step")


class Wording(NamedTuple):
    kind: str
    text: str
    who: str = ""


def say(note: Note, interaction: str = "", condition: str = "") -> Wording:
    """`interaction` is that of the action that a result ends, and `condition` what has fired."""
    details = note.details
    step, scope = details.get("step", ""), details.get("scope", "")
    if note.kind in _ACTS:
        return _act(note.kind, details)
    match note.kind:
        case "state":
            state = State(details["state"])
            words = "gone" if state is State.GONE else describe(state)
            return Wording("state", _joined(f"the job is {words}", details.get("reason")))
        case "entered":
            return Wording(_PLACES[details["place"]], f"{step} is entered")
        case "started":
            return Wording("step", f"{step} starts")
        case "left":
            ending = {"left": "is left", "failed": "has failed"}.get(details["ending"])
            return Wording(_PLACES[details["place"]], f"{step} {ending or 'is cancelled'}")
        case "joined":
            return Wording("branch", f"the legs of {step} have joined")
        case "cancelled":
            return Wording("branch", f"the legs of {step} are cancelled")
        case "fired":
            return Wording("transition", _joined(f"the transition from {step} fires", condition))
        case "action":
            kind, words = _STARTS[details["interaction"]]
            words = words.format(action=_action(details), type=details.get("type"))
            return Wording(kind, words + shown_data(details))
        case "result":
            completed = details["status"] == Status.COMPLETED
            kind = _RESULTS.get(interaction, "result") if completed else "result"
            words = details["status"].replace("_", " ") if kind == "result" else kind
            return Wording(kind, f"{_action(details)}: {words}{shown_data(details)}")
        case "fault":
            return Wording("fault", details["reason"] + shown_data(details))
        case "off":
            return Wording("action", f"{details['action']}: off")
        case "event":
            words = f"{details['action']}: another event{shown_data(details)}"
            return Wording("event", _joined(words, details.get("error")))
        case "held":
            words = f"an event of type {details['type']} is early"
            return Wording("event", words + shown_data(details))
        case "set":
            return Wording("variable", _assignments(details))
        case "unset":
            names = details["names"]
            listed = names if isinstance(names, str) else ", ".join(scope + each for each in names)
            return Wording("variable", f"unknown again: {listed}")
        case "chart":
            return Wording("chart", f"{_chart(scope)} starts, from {details['work_master']}")
        case "ending":
            return Wording("chart", f"{_chart(scope)} is ending")
        case "returned":
            return Wording("chart", f"{_chart(scope)} has ended")
    return Wording(note.kind, shown(details))


def shown(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)


def _act(kind: str, details: dict[str, Any]) -> Wording:
    who, comment = details.get("by", ""), details.get("comment", "")
    match kind:
        case "call":
            text = _joined(details["method"], comment)
        case "answered":
            text = _joined(f"answered {details['action']}", _assignments(details))
        case "variable":
            text = f"set {_assignments(details)}"
        case "skipped":
            text = f"skipped {details['action']}"
        case "revoked":
            text = f"revoked the task of {details['step']}"
        case "commission":
            stops, first = details.get("breakpoints"), details.get("begin_at")
            text = f"breakpoints: {shown(stops) if stops else 'none'}"
            text += f"; begin at {first}" if first else ""
        case _:
            text = "single step"
    return Wording("act", text, who)


def _assignments(details: dict[str, Any]) -> str:
    scope, values = details.get("scope", ""), details.get("values", {})
    return ", ".join(f"{scope}{name} = {shown(value)}" for name, value in values.items())


def _action(details: dict[str, Any]) -> str:
    remark = {Purpose.STOP: " (stop)", Purpose.REPEAT: " (repeat)"}.get(details["purpose"], "")
    return f"{details['action']}{remark}"


def shown_data(details: dict[str, Any]) -> str:
    """With a space before it, if a note has any."""
    return "" if details.get("data") in (None, {}) else f" {shown(details['data'])}"


def _chart(scope: str) -> str:
    return f"sub-recipe {scope.removesuffix('/')}" if scope else "the chart"


def _joined(*parts: str | None) -> str:
    return ": ".join(filter(None, parts))
