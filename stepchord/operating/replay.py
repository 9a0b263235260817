"""How a job's charts stood before the first note that is kept.

That is worked out backwards from its record: a step that is left, or still active, without having
been entered was active already, and a variable that no note or reading touches has not changed.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from graph.job import notes
from graph.job.notes import JournalEntry, Note
from graph.job.run import Run
from graph.names import fold
from store.jobs.series import Series
from store.jobs.shortening import MORE

_MAY_BE_OF_A_SUB_RECIPE = (
    notes.PlaceEntered
    | notes.StepStarted
    | notes.TransitionFired
    | notes.PlaceLeft
    | notes.AttemptNote
    | notes.VariablesNote
)


@dataclass(frozen=True, slots=True)
class ReplayStart:
    """One chart of the job, as it stood where the replay begins."""

    scope: str
    label: str
    work_master: str
    steps: tuple[str, ...] = ()
    """The steps and branches that are active."""
    variables: dict[str, Any] = field(default_factory=dict)
    """The variables whose value at that time is still known.

    Those that changed later are left out.
    """


@dataclass(frozen=True, slots=True)
class Reading:
    """What readings changed in one chart at one moment. A replay shows it between the notes."""

    at: int
    after: int
    """The number of the last note before it."""
    scope: str
    variables: dict[str, Any]


def readings_of(run: Run, series: Series, dropped: int) -> list[Reading]:
    """The points of a series in order, but for those before the first note that is kept."""
    moments: defaultdict[tuple[int, int, str], list[dict[str, Any]]] = defaultdict(list)
    root = run.root.id if run.root else ""
    for trace in series.traces:
        for point in trace.points:
            if dropped <= point.after_note <= run.notes:
                # A variable can change several times in one millisecond.
                changes = moments[point.after_note, point.at, trace.sub_recipe or root]
                if (room := next((c for c in changes if trace.name not in c), None)) is None:
                    changes.append(room := {})
                room[trace.name] = point.value
    return [
        Reading(at, after, scope, values)
        for after, at, scope in sorted(moments)
        for values in moments[after, at, scope]
    ]


def scope_of(run: Run, note: Note) -> str:
    """The id of the chart that a note is about. It is empty for a job that has not started."""
    if isinstance(note, notes.ChartStarted | notes.SubRecipeEnded):
        return note.scope
    if isinstance(note, _MAY_BE_OF_A_SUB_RECIPE) and note.sub_recipe:
        return note.sub_recipe
    return run.root.id if run.root else ""


def names_lost(entry: JournalEntry) -> bool:
    """Whether a note changed more variables than there was room to name when it was stored."""
    note = entry.note
    if isinstance(note, notes.VariablesSet):
        return entry.shortened and MORE in note.values
    return isinstance(note, notes.VariablesUnset) and isinstance(note.names, str)


def replay_starts(
    run: Run, entries: Sequence[JournalEntry], series: Series, readings: Sequence[Reading]
) -> dict[str, ReplayStart]:
    """Each chart as it stood before the first of these entries, by the id of its scope."""
    if not run.scopes:  # The job has not started.
        return {"": ReplayStart("", "", run.order.work_master)}
    charts = {scope.id: (scope.label, scope.master) for scope in run.scopes.values()}
    steps = {s.id: {v.id: v.place.name for v in s.visits.values()} for s in run.scopes.values()}
    # If the series lacks some variables, any value may have come from a reading.
    known = {s.id: {} if series.partial else dict(s.variables) for s in run.scopes.values()}
    for entry in entries:  # The archive's record of a job may be older than its last notes.
        if isinstance(started := entry.note, notes.ChartStarted) and started.scope not in charts:
            charts[started.scope] = (started.label, started.work_master)
            steps[started.scope], known[started.scope] = {}, {}
    for entry in reversed(entries):
        scope = scope_of(run, entry.note)
        match note := entry.note:
            case notes.SubRecipeEnded():
                charts[scope] = (note.label, note.work_master)
                steps[scope], known[scope] = {}, {}
            case notes.PlaceLeft():
                steps[scope][note.visit] = note.step.removeprefix(charts[scope][0])
            case notes.PlaceEntered():
                steps[scope].pop(note.visit, None)
            case _ if names_lost(entry):
                known[scope] = {}
            case notes.VariablesSet(values=names) | notes.VariablesUnset(names=names):
                for name in names:
                    known[scope].pop(fold(name), None)
    for reading in readings:
        for name in reading.variables:
            known.get(reading.scope, {}).pop(fold(name), None)
    return {
        scope: ReplayStart(
            scope,
            *chart,
            tuple(steps[scope].values()),
            {variable.name: variable.value for variable in known[scope].values()},
        )
        for scope, chart in charts.items()
    }
