"""A job's journal as lines for people. Notes about the chart's inner workings are left out."""

from collections.abc import Iterable, Iterator

from graph.chart.recipe import Interaction
from graph.job import notes
from graph.job.notes import JournalEntry
from graph.job.scope import Purpose, Status
from stepchord.operating.wording import assignments, shown_data

_VERBS = {
    Interaction.PUSH_COMMAND: "send",
    Interaction.PULL_EVENT: "await",
    Interaction.CALL: "call",
    Interaction.PROMPT: "ask",
    Interaction.RECIPE: "run",
}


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
                text = (note.type or note.action) + shown_data(note.data)
            case notes.AttemptEnded() if note.attempt in awaited:
                awaited.remove(note.attempt)
                stop = " (stop)" if note.purpose is Purpose.STOP else ""
                word = "done" if note.status is Status.COMPLETED else note.status
                text = note.action + stop + shown_data(note.data)
            case notes.AttemptFailed() | notes.InputRefused():
                word, text = note.kind, note.reason
            case notes.VariablesSet():
                word, text = "set", assignments(note.values, note.label)
            case notes.FurtherEventTaken():
                word, text = "event", note.action + shown_data(note.data)
            case notes.EarlyEventKept():
                word, text = "early", note.type + shown_data(note.data)
            case notes.MethodCalled():
                word, text = "MES", note.method
            case notes.StateReached():
                word, text = "job", ": ".join(filter(None, (note.state, note.reason)))
            case _:
                continue
        yield clock(entry.at), word, text


def clock(milliseconds: int) -> str:
    minutes, rest = divmod(milliseconds, 60_000)
    return f"{minutes // 60}:{minutes % 60:02}:{rest / 1000:06.3f}"
