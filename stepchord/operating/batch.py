"""The contents of a job's batch record. Its times are RFC 3339, in UTC."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from graph.clock import timestamp
from graph.job.formula import formula_version
from graph.job.parameters import initial_values
from graph.job.run import Run
from graph.names import fold
from graph.station.station import at_rest
from stepchord.operating.history import Bar, Entry, Timeline, timeline_of
from stepchord.operating.job import state_text
from stepchord.operating.values import Value, described
from store.jobs.runs import load_order
from store.redis.database import Database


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


def batch_record(db: Database, run: Run, now: int) -> BatchRecord:
    order, past = run.order, timeline_of(db, run)
    versions = {name: RecipeVersion(name, m.chart.digest) for name, m in order.masters.items()}
    master = order.master
    given = set(map(fold, (*master.parameters, *order.parameters)))
    initial = described(master.chart, initial_values(master, order.parameters))
    return BatchRecord(
        job_id=order.job_id,
        station=run.station,
        run_id=run.id,
        state=state_text(run),
        outcome=run.outcome or "",
        reason=run.reason or run.interruption,
        started=_time(run.started),
        ended=_time(run.ended),
        exported=timestamp(now),
        incomplete=tuple(_lacks(run, past)),
        version=formula_version(order.work_master, order.masters),
        recipe=versions.pop(order.work_master),
        sub_recipes=tuple(versions.values()),
        order=load_order(db, run.id),
        parameters=tuple(each for each in initial if each.parameter or fold(each.name) in given),
        variables=described(master.chart, run.variables) if run.root else (),
        steps=tuple(map(_visit, past.bars)),
        journal=tuple(map(_line, past.entries)),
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


def _visit(bar: Bar) -> StepVisit:
    seconds = None if bar.start is None or bar.end is None else (bar.end - bar.start) / 1000
    return StepVisit(bar.step, _time(bar.start), _time(bar.end), seconds, bar.ending or "active")


def _line(entry: Entry) -> Line:
    said = (entry.kind, entry.step, entry.text, entry.who)
    return Line(entry.number, timestamp(entry.at), *said, entry.action, entry.attempt, entry.data)


def _time(wall: int | None) -> str | None:
    return None if wall is None else timestamp(wall)
