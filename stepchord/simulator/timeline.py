"""A job's journal as lines for people. Notes about the chart's inner workings are left out."""

from collections.abc import Iterable, Iterator

from graph.chart.recipe import Interaction
from graph.job import notes
from graph.job.attempt import Purpose, Status
from graph.job.notes import JournalEntry
from stepchord.operating.wording import assignments, say, shown_data

NOTICE = "notice"
"""The kind of the simulator's own note for a notice. In a plant, that goes to the station."""

_VERBS = {
    Interaction.PUSH_COMMAND: "send",
    Interaction.PULL_EVENT: "await",
    Interaction.CALL: "call",
    Interaction.PROMPT: "ask",
    Interaction.RECIPE: "run",
    Interaction.ACQUIRE: "acquire",
}
_REMARKS = {Purpose.STOP: " (stop)", Purpose.PAUSE: " (pause)", Purpose.RESUME: " (resume)"}


def timeline(entries: Iterable[JournalEntry]) -> Iterator[tuple[str, str, str]]:
    """Each line as its time, a word for what happened, and the rest."""
    awaited = set()
    for entry in entries:
        match note := entry.note:
            case notes.StepStarted():
                word, text = "step", note.step
            case notes.LegsJoined() | notes.LegsCancelled():
                word, text = note.kind, note.step
            case notes.AttemptStarted() if note.interaction in _VERBS:
                awaited.add(note.attempt)
                word = _VERBS[note.interaction]
                text = _joined(note.type or note.action, note.message) + shown_data(note.data)
            case notes.AttemptEnded() if note.attempt in awaited:
                awaited.remove(note.attempt)
                word = "done" if note.status is Status.COMPLETED else note.status
                text = note.action + _REMARKS.get(note.purpose, "") + shown_data(note.data)
            case notes.AttemptFailed() | notes.InputRefused():
                word, text = note.kind, note.reason
            case notes.VariablesSet():
                word, text = "set", assignments(note.values, note.label)
            case notes.FurtherEventTaken():
                word, text = "event", note.action + shown_data(note.data)
            case notes.ResourcesGivenUp():
                word, text = "release", ", ".join(note.resources)
            case notes.MaterialRecorded():
                word, text = note.kind, say(note).text
            case notes.EarlyEventKept():
                word, text = "early", note.type + shown_data(note.data)
            case notes.MethodCalled():
                word, text = "MES", note.method
            case notes.StateReached():
                word, text = "job", _joined(note.state, note.reason)
            case notes.GuardTripped():
                word, text = note.kind, _joined(note.guard, note.message)
            case notes.GuardCleared():
                word, text = note.kind, note.guard
            case notes.HeldByEquipment():
                word, text = "hold", f"{note.reason} ({_outputs(note)})"
            case notes.StepAdvanced():
                word = note.kind
                text = _joined(f"{note.step} to {note.to or 'its end'}", note.reason)
            case notes.ActionSkipped():
                word, text = "skip", note.action
            case notes.UnknownNote(details=details) if note.kind == NOTICE:
                word, text = NOTICE, details["reason"] + shown_data(details["data"])
            case _:
                continue
        yield clock(entry.at), word, text


def _outputs(hold: notes.HeldByEquipment) -> str:
    if not hold.outputs_off:
        return "outputs still on"
    return f"outputs off for {hold.off_seconds:.15g} s" if hold.off_seconds else "outputs off"


def _joined(*parts: str) -> str:
    return ": ".join(filter(None, parts))


def clock(milliseconds: int) -> str:
    minutes, rest = divmod(milliseconds, 60_000)
    return f"{minutes // 60}:{minutes % 60:02}:{rest / 1000:06.3f}"
