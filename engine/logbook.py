"""Log lines about a job. Each begins with its station, its id and, if there is one, its step.

Users' text is written as JSON strings, so it cannot end a line or be taken for another field.
Variables and the data of messages are never logged, nor is a guard's message, which shows them.
Of a value that an expression could not use, only the type is.
"""

import json
import logging
import re
from collections.abc import Sequence

from graph.chart.recipe import Trip
from graph.job import notes
from graph.job.effects import Effect, notes_among
from graph.job.lifecycle import Outcome, State
from graph.job.run import Run
from graph.names import is_shown
from recipes.problems import QUOTED

log = logging.getLogger("job")

_SHOWN = ("state", "method", "action", "name", "guard", "reason", "by")
_VALUE = re.compile(
    rf"the (?P<type>string|number|boolean) (?:{QUOTED}|[^\s;]+)"
    rf"|(?P<refused>, not (?:{QUOTED}|[^\s;]+(?: object| list)?))"
    rf"|(?P<time>\S+)(?= is not from 0 to )"
    rf"|{QUOTED}"
)
"""How a chart error shows a value. The last choice passes over names, which are in quotes too."""


def log_notes(run: Run, effects: Sequence[Effect]) -> None:
    """Log each change of state, each step that starts, each fault, and what anybody did."""
    messages = set()
    for note in notes_among(effects):
        if isinstance(note, notes.GuardTripped):
            messages.add(note.message)
        if level := _level(note):
            details = notes.details_of(note)
            if details.get("reason") in messages or _may_be_stopped_by_a_guard(run, note):
                details.pop("reason", None)
            elif "reason" in details and run.outcome is Outcome.CHART_ERROR:
                details["reason"] = _VALUE.sub(_without_value, details["reason"])
            shown = {name: details[name] for name in _SHOWN if name in details}
            line = (where(run, notes.step_of(note)), note.kind, fields(**shown))
            log.log(level, " ".join(line).rstrip())


def _without_value(found: re.Match[str]) -> str:
    if found["type"]:
        return f"a {found['type']}"
    return "its value" if found["time"] else "" if found["refused"] else found[0]


def _level(note: notes.Note) -> int | None:
    if isinstance(note, notes.AttemptFailed | notes.GuardTripped | notes.HeldByEquipment):
        return logging.WARNING
    by_somebody = isinstance(note, notes.Act) and note.by
    if by_somebody or isinstance(note, notes.StateReached | notes.StepStarted | notes.GuardCleared):
        return logging.INFO
    return None


def _may_be_stopped_by_a_guard(run: Run, note: notes.Note) -> bool:
    """Such a job ends in a later commit than the one in which its guard tripped."""
    if not (isinstance(note, notes.StateReached) and note.state is State.ENDED):
        return False
    recipes = (master.chart.recipe for master in run.order.masters.values())
    return any(guard.on_trip is Trip.STOP for recipe in recipes for guard in recipe.guards)


def warn(run: Run, text: str, step: str = "") -> None:
    log.warning("%s %s", where(run, step), text)


def where(run: Run, step: str = "") -> str:
    return fields(station=run.station, job=run.order.job_id, step=step)


def fields(**values: str) -> str:
    return " ".join(f"{name}={_quoted(text)}" for name, text in values.items() if text)


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=not all(map(is_shown, text)))
