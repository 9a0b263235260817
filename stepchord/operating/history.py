"""Finished jobs, and the timeline of any job."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

from graph.chart.recipe import Hook, Interaction
from graph.chart.routes import Kind
from graph.copying import replace
from graph.job import notes
from graph.job.lifecycle import Outcome, State
from graph.job.notes import JournalEntry
from graph.job.run import Run
from graph.names import fold
from stepchord.operating.job_data import JobData, job_data
from stepchord.operating.replay import (
    Reading,
    ReplayStart,
    names_lost,
    readings_of,
    replay_starts,
    scope_of,
)
from stepchord.operating.searching import Search, search
from stepchord.operating.sources import Found, Source, Sources
from stepchord.operating.values import Value, key_parameter
from stepchord.operating.wording import FORCED, Quoting, say, verbatim
from store.jobs.finished import Position
from store.jobs.shortening import MORE

LONGEST_PAGE = 1_000

_NAMES_AN_ACTION = notes.ActionNote | notes.PromptAnswered | notes.ActionSkipped
_HAS_DATA = (
    notes.AttemptStarted
    | notes.AttemptFailed
    | notes.AttemptEnded
    | notes.FurtherEventTaken
    | notes.EarlyEventKept
)


@dataclass(frozen=True, slots=True)
class PastJob:
    job_id: str
    run_id: str
    work_master: str
    resident: bool
    """Whether it was an instance of a run-always Work Master."""
    state_text: str
    cleared: bool
    outcome: Outcome | None
    reason: str
    started: int | None
    ended: int | None
    key_parameter: Value | None
    cursor: str
    """Pass this to `history` as `before` to get the jobs that ended earlier."""
    station: str


@dataclass(frozen=True, slots=True)
class Entry:
    """One note of the journal, in words, and with what a replay needs of it."""

    number: int
    at: int
    kind: str
    """state, act, chart, step, branch, transition, action, command, reply, event, prompt, result,
    fault, guard or variable."""
    step: str
    """The step's name, after the label of its sub-recipe."""
    text: str
    who: str
    scope: str
    """The id of the chart that the next five fields are about. A replay unsets before it sets."""
    entered: tuple[str, ...] = ()
    left: tuple[str, ...] = ()
    transition: int | None = None
    unset: tuple[str, ...] = ()
    variables: dict[str, Any] = field(default_factory=dict)
    action: str = ""
    attempt: str = ""
    """The id of the attempt, which is the same for a command and its reply."""
    data: Any = None
    """What a message carried, or the values that made a transition fire."""
    shortened: bool = False


@dataclass(frozen=True, slots=True)
class Bar:
    """One visit of a step."""

    scope: str
    step: str
    """The step's name, after the label of its sub-recipe."""
    start: int | None
    """When it was entered, or None if the journal no longer says."""
    end: int | None = None
    ending: str = ""
    """How it ended: left, failed or cancelled. It is empty while the step is active."""


@dataclass(frozen=True, slots=True)
class Timeline:
    run_id: str
    job_id: str
    scopes: tuple[ReplayStart, ...]
    """Each chart as it stood before the first entry. The job's own comes first."""
    entries: tuple[Entry, ...]
    bars: tuple[Bar, ...]
    dropped: int
    """How many early notes are no longer kept."""
    readings: tuple[Reading, ...]
    """How signals changed between the entries. They are no part of the journal."""
    thinned: bool
    """Whether some of those changes are left out."""
    warnings: tuple[str, ...] = ()
    """A sentence for each other thing that is missing."""


def history(
    source: Source, station: str = "", before: str | None = None, limit: int = 50, **wanted: Any
) -> list[PastJob]:
    """Finished jobs, newest first, of one station or of all. `wanted` is as in `Search`."""
    asked, limit = Search(station, before=before, **wanted), max(0, min(limit, LONGEST_PAGE))
    return [_past(*each) for each in search(Sources.of(source), asked, limit)]


def timeline(source: Source, run_id: str) -> Timeline | None:
    data = job_data(Sources.of(source), run_id)
    return timeline_of(data) if data else None


def timeline_of(data: JobData, quoting: Quoting = verbatim) -> Timeline:
    run, kept, series = data.run, data.journal, data.series
    dropped = run.notes - len(kept)
    readings = readings_of(run, series, dropped)
    scopes = replay_starts(run, kept, series, readings)
    return Timeline(
        run_id=run.id,
        job_id=run.order.job_id,
        scopes=tuple(scopes.values()),
        entries=tuple(_entries(run, kept, scopes, quoting)),
        bars=_bars(run, kept),
        dropped=dropped,
        readings=tuple(each for each in readings if each.scope in scopes),
        thinned=series.partial or any(p.skipped for each in series.traces for p in each.points),
        warnings=data.lacks,
    )


def _past(position: Position, found: Found) -> PastJob:
    run = found.run
    return PastJob(
        job_id=run.order.job_id,
        run_id=run.id,
        work_master=run.order.work_master,
        resident=run.run_always,
        state_text=found.state_text,
        cleared=run.state is State.GONE,
        outcome=run.outcome,
        reason=run.reason,
        started=run.started,
        ended=run.ended,
        key_parameter=key_parameter(run),
        cursor=str(position),
        station=run.station,
    )


def _entries(
    run: Run, kept: Sequence[JournalEntry], scopes: Mapping[str, ReplayStart], quoting: Quoting
) -> Iterator[Entry]:
    interactions: dict[str, Interaction] = {}
    advanced: set[str] = set()
    spellings = {s.scope: {fold(name): name for name in s.variables} for s in scopes.values()}
    for entry in kept:
        note = entry.note
        chart = scopes[scope_of(run, note)]
        if isinstance(note, notes.AttemptStarted):
            interactions[note.attempt] = note.interaction
        attempt = note.attempt if isinstance(note, notes.AttemptNote) else ""
        transition = note.transition if isinstance(note, notes.TransitionFired) else None
        written = quoting(_written(run, chart, note))
        kind, text, who = say(quoting(note), interactions.get(attempt), written)
        step = notes.step_of(note)
        if isinstance(note, notes.StepAdvanced):
            advanced.add(step)
        elif isinstance(note, notes.TransitionFired | notes.PlaceLeft) and step in advanced:
            advanced.remove(step)
            text += FORCED if isinstance(note, notes.TransitionFired) else ""
        place = (step.removeprefix(chart.label),)
        yield Entry(
            *(entry.number, entry.at, kind, step, text, who, chart.scope),
            place if isinstance(note, notes.PlaceEntered) else (),
            place if isinstance(note, notes.PlaceLeft) else (),
            transition,
            *_changes(entry, spellings[chart.scope]),
            action=note.action if isinstance(note, _NAMES_AN_ACTION) else "",
            attempt=attempt,
            data=note.data if isinstance(note, _HAS_DATA) else _read_by(note),
            shortened=entry.shortened,
        )


def _read_by(note: notes.Note) -> Any:
    return note.values if isinstance(note, notes.TransitionFired) else None


def _written(run: Run, start: ReplayStart, note: notes.Note) -> str:
    """What only the recipe says about a note: a transition's condition, or a prompt's message."""
    chart = run.order.masters[start.work_master].chart
    match note:
        case notes.TransitionFired(transition=int(index)) if index < len(chart.recipe.transitions):
            return chart.recipe.transitions[index].condition
        case notes.AttemptStarted(interaction=Interaction.PROMPT):
            step = note.step.removeprefix(start.label)
            hooks = (chart.of_hook(hook) for hook in Hook if hook == step)
            actions = chain(chart.of_step(step), *hooks)
            return next((each.message for _, each in actions if each.name == note.action), "")
    return ""


def _changes(
    entry: JournalEntry, spellings: dict[str, str]
) -> tuple[tuple[str, ...], dict[str, Any]]:
    """The variables that an entry unsets, and those that it sets.

    `spellings` has the name of each variable that is set so far, by its folded name. It is brought
    up to date. If the entry no longer says which variables it changed, it unsets them all.
    """
    note, lost = entry.note, names_lost(entry)
    named = note.names if isinstance(note, notes.VariablesUnset) else ()
    names = tuple(spellings.values() if lost else named)
    unset = tuple(spellings.pop(fold(name), name) for name in names)
    values = note.values if isinstance(note, notes.VariablesSet) else {}
    kept = (name for name in values if not (lost and name == MORE))
    return unset, {spellings.setdefault(fold(name), name): values[name] for name in kept}


def _bars(run: Run, kept: Sequence[JournalEntry]) -> tuple[Bar, ...]:
    bars: dict[str, Bar] = {}
    for entry in kept:
        match note := entry.note:
            case notes.PlaceEntered(place=Kind.STEP):
                bars[note.visit] = Bar(scope_of(run, note), note.step, entry.at)
            case notes.PlaceLeft(place=Kind.STEP):
                bar = bars.get(note.visit) or Bar(scope_of(run, note), note.step, None)
                bars[note.visit] = replace(bar, end=entry.at, ending=note.ending)
    for scope in run.scopes.values():
        for visit in scope.visits.values():
            if visit.place.kind is Kind.STEP:
                label = scope.label + visit.place.name
                bars.setdefault(visit.id, Bar(scope.id, label, visit.started))
    return tuple(sorted(bars.values(), key=lambda bar: bar.start or 0))
