"""Log lines about a job. Each begins with its station, its id and, if there is one, its step.

Users' text is written as JSON strings, so it cannot end a line or pass for another field.
Variables and the data of messages are never logged.
"""

import json
import logging
from collections.abc import Sequence

from graph.job.effects import Effect, Note
from graph.job.run import Run

log = logging.getLogger("job")

_SHOWN = ("state", "method", "action", "name", "reason", "by")
_LEVELS = {"state": logging.INFO, "started": logging.INFO, "fault": logging.WARNING}


def log_notes(run: Run, effects: Sequence[Effect]) -> None:
    """Changes of state, steps, faults, and all that somebody did."""
    for note in effects:
        if isinstance(note, Note) and (note.kind in _LEVELS or "by" in note.details):
            details = note.details
            shown = {name: details[name] for name in _SHOWN if name in details}
            line = (where(run, details.get("step", "")), note.kind, fields(**shown))
            log.log(_LEVELS.get(note.kind, logging.INFO), " ".join(line).rstrip())


def warn(run: Run, text: str, step: str = "") -> None:
    log.warning("%s %s", where(run, step), text)


def where(run: Run, step: str = "") -> str:
    return fields(station=run.station, job=run.order.job_id, step=step)


def fields(**values: str) -> str:
    return " ".join(f"{name}={_quoted(text)}" for name, text in values.items() if text)


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=not text.isprintable())
