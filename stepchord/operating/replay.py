"""How a job's charts stood before the first note that is kept.

That is worked out backwards from its record: a step that is left, or still active, without having
been entered was active already, and a variable that no note touches has not changed.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from graph.job.effects import Note
from graph.job.run import Run
from graph.names import fold
from store.jobs.shortening import MORE


@dataclass(frozen=True, slots=True)
class ReplayStart:
    """One chart of the job, where a replay begins."""

    scope: str
    label: str
    work_master: str
    steps: tuple[str, ...] = ()
    """The steps and branches that are active."""
    variables: dict[str, Any] = field(default_factory=dict)
    """Those whose value is still known. None is there that had another value at the time."""


def scope_of(run: Run, note: Note) -> str:
    own = note.details["id"] if note.kind in ("chart", "returned") else note.details.get("sub")
    return own or (run.root.id if run.root else "")


def names_lost(note: Note) -> bool:
    """Whether it changed more variables than it had room to name."""
    if note.kind == "set":
        return "shortened" in note.details and MORE in note.details["values"]
    return note.kind == "unset" and isinstance(note.details["names"], str)


def replay_starts(run: Run, notes: Sequence[Note]) -> dict[str, ReplayStart]:
    charts = {scope.id: (scope.label, scope.master) for scope in run.scopes.values()}
    steps = {s.id: {v.id: v.place.name for v in s.visits.values()} for s in run.scopes.values()}
    known = {scope.id: dict(scope.variables) for scope in run.scopes.values()}
    for note in reversed(notes):
        details, scope = note.details, scope_of(run, note)
        if note.kind == "returned":
            charts[scope] = (details.get("scope", ""), details.get("work_master", ""))
            steps[scope], known[scope] = {}, {}
        elif note.kind == "left":
            steps[scope][details["visit"]] = details["step"].removeprefix(charts[scope][0])
        elif note.kind == "entered":
            steps[scope].pop(details["visit"], None)
        elif names_lost(note):
            known[scope] = {}
        elif note.kind in ("set", "unset"):
            for name in details.get("values") or details["names"]:
                known[scope].pop(fold(name), None)
    return {
        scope: ReplayStart(
            scope,
            *chart,
            tuple(steps[scope].values()),
            {variable.name: variable.value for variable in known[scope].values()},
        )
        for scope, chart in (charts or {"": ("", run.order.work_master)}).items()
    }
