"""A job's journal as lines for people, without the entries that only say how it got there."""

from collections.abc import Iterable, Iterator

from graph.chart.recipe import Interaction
from graph.job.effects import Note
from graph.job.scope import Status
from stepchord.operating.wording import shown, shown_data

_VERBS = {
    Interaction.PUSH_COMMAND: "send",
    Interaction.PULL_EVENT: "await",
    Interaction.CALL: "call",
    Interaction.PROMPT: "ask",
    Interaction.RECIPE: "run",
}


def timeline(notes: Iterable[Note]) -> Iterator[tuple[str, str, str]]:
    """The time, a word, and the rest of each line."""
    awaited = set()
    for note in notes:
        details = note.details
        word, text = "", ""
        match note.kind:
            case "started":
                word, text = "step", details["step"]
            case "joined" | "cancelled":
                word, text = note.kind, details["step"]
            case "action" if details["interaction"] in _VERBS:
                awaited.add(details["id"])
                word = _VERBS[details["interaction"]]
                text = details.get("type", details["action"]) + shown_data(details)
            case "result" if details["id"] in awaited:
                awaited.remove(details["id"])
                stop = " (stop)" if details["purpose"] == "stop" else ""
                word = "done" if details["status"] == Status.COMPLETED else details["status"]
                text = details["action"] + stop + shown_data(details)
            case "fault" | "refused":
                word, text = note.kind, details["reason"]
            case "set":
                values, scope = details["values"].items(), details.get("scope", "")
                word, text = "set", ", ".join(f"{scope}{k} = {shown(v)}" for k, v in values)
            case "event":
                word, text = "event", details["action"] + shown_data(details)
            case "held":
                word, text = "early", details["type"] + shown_data(details)
            case "call":
                word, text = "MES", details["method"]
            case "state":
                word, text = "job", ": ".join(details.values())
        if word:
            yield clock(note.at), word, text


def clock(milliseconds: int) -> str:
    minutes, rest = divmod(milliseconds, 60_000)
    return f"{minutes // 60}:{minutes % 60:02}:{rest / 1000:06.3f}"
