"""The contents of a job's batch record. Its times are RFC 3339, in UTC."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from graph.clock import timestamp, wall_time
from graph.copying import replace
from graph.job.formula import formula_version
from graph.job.notes import JournalEntry, step_of
from graph.job.parameters import initial_values
from graph.job.run import Run
from graph.names import fold
from graph.station.station import at_rest
from stepchord.operating.history import Bar, Entry, Timeline, timeline_of
from stepchord.operating.job_data import JobData
from stepchord.operating.record.deviations import Deviation, deviations_in
from stepchord.operating.record.materials import MaterialLine, materials_of
from stepchord.operating.record.trends import Trend, trends_of
from stepchord.operating.values import Value, described
from stepchord.operating.wording import Quoting, say, verbatim


@dataclass(frozen=True, slots=True)
class RecipeVersion:
    work_master: str
    version: str
    """The recipe's content hash."""


@dataclass(frozen=True, slots=True)
class StepVisit:
    step: str
    start: str | None
    end: str | None
    seconds: float | None
    ending: str
    sub_recipe: bool
    """Whether it is a step of a sub-recipe."""


@dataclass(frozen=True, slots=True)
class Line:
    """One entry of the journal."""

    number: int
    time: str
    kind: str
    step: str
    text: str
    who: str
    action: str
    id: str
    """The id of the attempt, which is the same for a command and its reply."""
    data: Any


@dataclass(frozen=True, slots=True)
class BatchRecord:
    job_id: str
    station: str
    run_id: str
    state: str
    outcome: str
    reason: str
    started: str | None
    ended: str | None
    exported: str
    incomplete: tuple[str, ...]
    """A sentence for each thing that the record lacks."""
    version: str
    """The version of the formula, which covers its recipes and its Work Masters' values."""
    recipe: RecipeVersion
    sub_recipes: tuple[RecipeVersion, ...]
    order: dict[str, Any] | None
    """The job order as the MES sent it."""
    parameters: tuple[Value, ...]
    """The values that the job started with."""
    variables: tuple[Value, ...]
    """The values that it had last."""
    steps: tuple[StepVisit, ...]
    journal: tuple[Line, ...]
    description: str
    """What the recipe says of itself."""
    materials: tuple[MaterialLine, ...]
    deviations: tuple[Deviation, ...]
    trends: tuple[Trend, ...]
    superseded: tuple[Line, ...]
    """Entries that Redis lost by going back in time. What they tell of did happen."""


def batch_record(data: JobData, quoting: Quoting = verbatim) -> BatchRecord:
    """`quoting` is applied to what users wrote, before that is put into our sentences."""
    run, order, past = data.run, data.run.order, timeline_of(data, quoting)
    quoted = (replace(entry, note=quoting(entry.note)) for entry in data.journal)
    sampled = {fold(quoting(trace.name)) for trace in data.series.traces}
    versions = {name: RecipeVersion(name, m.chart.digest) for name, m in order.masters.items()}
    master = order.master
    given = set(map(fold, (*master.parameters, *order.parameters)))
    initial = described(master.chart, initial_values(master, order.parameters))
    return BatchRecord(
        job_id=order.job_id,
        station=run.station,
        run_id=run.id,
        state=data.state_text,
        outcome=run.outcome or "",
        reason=run.reason or run.interruption,
        started=_time(run.started),
        ended=_time(run.ended),
        exported=timestamp(data.read_at),
        incomplete=(*_lacks(run, past), *data.lacks),
        version=formula_version(order.work_master, order.masters),
        recipe=versions.pop(order.work_master),
        sub_recipes=tuple(versions.values()),
        order=data.order,
        parameters=tuple(each for each in initial if each.parameter or fold(each.name) in given),
        variables=described(master.chart, run.variables) if run.root else (),
        steps=tuple(_visit(bar, past.scopes[0].scope) for bar in past.bars),
        journal=tuple(map(_line, past.entries)),
        description=master.chart.recipe.description,
        materials=tuple(materials_of(data)),
        deviations=tuple(deviations_in(quoted, sampled)),
        trends=tuple(trends_of(run, data.journal, data.series)),
        superseded=tuple(_superseded(entry, quoting) for entry in data.superseded),
    )


def _lacks(run: Run, past: Timeline) -> Iterator[str]:
    if run.open:
        yield "The job has not finished."
    elif not at_rest(run):
        yield "The job's last commands have not all been answered."
    if past.dropped:
        yield f"The journal is kept from entry {past.dropped + 1} on; what came before is missing."
    if shortened := sum(entry.shortened for entry in past.entries):
        yield f"Large values are shortened, and marked so, in {shortened} of the journal's entries."


def wall(time: str) -> int:
    """A time of the record, in milliseconds since 1970."""
    return wall_time(datetime.fromisoformat(time))


def _visit(bar: Bar, own_scope: str) -> StepVisit:
    seconds = None if bar.start is None or bar.end is None else (bar.end - bar.start) / 1000
    times = _time(bar.start), _time(bar.end), seconds
    return StepVisit(bar.step, *times, bar.ending or "active", bar.scope != own_scope)


def _line(entry: Entry) -> Line:
    said = (entry.kind, entry.step, entry.text, entry.who)
    return Line(entry.number, timestamp(entry.at), *said, entry.action, entry.attempt, entry.data)


def _superseded(entry: JournalEntry, quoting: Quoting) -> Line:
    kind, text, who = say(quoting(entry.note))
    said = (kind, step_of(entry.note), text, who)
    return Line(entry.number, timestamp(entry.at), *said, "", "", None)


def _time(at: int | None) -> str | None:
    return None if at is None else timestamp(at)
