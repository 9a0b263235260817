"""A scenario's cases, run against the unsaved text, as frames to play on the chart."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from msgspec import Struct

from graph.chart.chart import Chart
from graph.chart.routes import Kind
from graph.job import notes
from graph.job.notes import JournalEntry
from graph.job.visit import Ending
from graph.station.acceptance import WorkMaster
from recipes.entries import Entry
from recipes.formats import Readers
from stepchord.editor.document import Document
from stepchord.simulator.simulation import Record, simulate
from stepchord.simulator.suite import Suite, SuiteError, load_suite, scenario_of
from stepchord.simulator.timeline import clock, timeline
from stepchord.simulator.verdict import failures

_MOST_FRAMES = 20_000
_STATES = {Ending.LEFT: "done", Ending.FAILED: "failed", Ending.CANCELLED: "cancelled"}


class Frame(Struct):
    """A line of the timeline, with what has changed since the line before."""

    time: str = ""
    word: str = ""
    text: str = ""
    steps: dict[str, str] = {}
    """The new state of each step of the recipe's own chart."""
    values: dict[str, Any] = {}
    attempts: dict[str, tuple[str, str] | None] = {}
    """The step and the action of each attempt that has begun, or None for one that has ended."""


class Result(Struct):
    name: str
    failures: list[str]
    ending: str
    waits: list[str]


class Play(Struct):
    revision: int
    obstacle: str = ""
    """Why nothing could be run."""
    scenario: str = ""
    """The name of the scenario's file. It is empty for a dry run."""
    results: list[Result] = []
    case: str = ""
    frames: list[Frame] = []
    """Those of `case`."""
    cut: bool = False
    """Whether there were too many frames to give them all."""


def play(document: Document, readers: Readers, case: str) -> Play:
    """Run every case, and give the frames of this one, or else of the first."""
    scenario = scenario_of(document.path)
    try:
        suite = _suite(document.entry(), readers)
    except SuiteError as error:
        return Play(document.revision, str(error))
    played = Play(document.revision, scenario=scenario.name if scenario else "")
    played.case = case if case in suite.cases else next(iter(suite.cases))
    for name, each in suite.cases.items():
        record = simulate(suite, each)
        played.results.append(Result(name, failures(each, record), _ending(record), record.waits))
        if name == played.case:
            frames = _frames(record.journal)
            played.frames = list(islice(frames, _MOST_FRAMES))
            played.cut = next(frames, None) is not None
    return played


def _suite(entry: Entry, readers: Readers) -> Suite:
    if entry.recipe is None:
        raise SuiteError("The recipe has errors. Correct them, and it can be played.")
    main = WorkMaster(entry.id, Chart(entry.recipe), entry.parameters)
    return load_suite(entry.file, readers=readers, main=main)


def _ending(record: Record) -> str:
    time, reason = clock(round(record.duration * 1000)), record.reason and f": {record.reason}"
    if record.outcome:
        return f"Outcome {record.outcome} at {time}{reason}"
    if record.state:
        return f"Still {record.state} at {time}{reason}"
    return f"Not accepted: {record.refusals[0]}"


def _frames(journal: Iterable[JournalEntry]) -> Iterator[Frame]:
    frame = Frame()

    def noted() -> Iterator[JournalEntry]:
        for entry in journal:
            _note(frame, entry.note)
            yield entry

    # The timeline reads no further than the entry of its line, so the frame has what led up to it.
    for frame.time, frame.word, frame.text in timeline(noted()):
        yield frame
        frame = Frame()


def _note(frame: Frame, note: notes.Note) -> None:
    match note:
        case notes.PlaceEntered(place=Kind.STEP, sub_recipe=""):
            frame.steps[note.step] = "next"
        case notes.StepStarted(sub_recipe=""):
            frame.steps[note.step] = "active"
        case notes.PlaceLeft(place=Kind.STEP, sub_recipe=""):
            frame.steps[note.step] = _STATES[note.ending]
        case notes.AttemptStarted(sub_recipe=""):
            frame.attempts[note.attempt] = note.step, note.action
        case notes.AttemptEnded(sub_recipe="") | notes.AttemptFailed(sub_recipe=""):
            frame.attempts[note.attempt] = None
        case notes.VariablesSet():
            frame.values |= {note.label + name: value for name, value in note.values.items()}
        case notes.VariablesUnset(names=tuple(names)):
            frame.values |= dict.fromkeys(note.label + name for name in names)
