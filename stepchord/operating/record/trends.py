"""The course of each declared signal through a batch."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from graph.chart.recipe import DeclaredSignal
from graph.clock import timestamp
from graph.job import notes
from graph.job.notes import JournalEntry
from graph.job.run import Run
from graph.names import fold
from store.jobs.series import Series
from store.jobs.thinning import Point


@dataclass(frozen=True, slots=True)
class TrendPoint:
    time: str
    value: Any
    """The value from then on. None is unknown."""
    skipped: int = 0
    """How many changes are left out between this point and the next."""


@dataclass(frozen=True, slots=True)
class Trend:
    signal: str
    unit: str
    points: tuple[TrendPoint, ...]


def trends_of(run: Run, journal: Sequence[JournalEntry], series: Series) -> Iterator[Trend]:
    """A trend for each signal that the recipe or a sub-recipe declares.

    Where only sub-recipes declare a signal, it is unknown while none of them runs.
    """
    masters = {scope.sub_recipe_id: scope.master for scope in run.scopes.values()}
    for entry in journal:
        if isinstance(entry.note, notes.SubRecipeEnded):
            masters[entry.note.scope] = entry.note.work_master
    charts = {name: master.chart for name, master in run.order.masters.items()}
    declared: dict[str, DeclaredSignal] = {}
    for chart in (run.order.master.chart, *charts.values()):
        declared |= {key: each for key, each in chart.signals.items() if key not in declared}
    for key, signal in declared.items() if run.root else ():
        scopes = {scope for scope, master in masters.items() if key in charts[master].signals}
        changes = _changes(key, {""} if "" in scopes else scopes, journal, series)
        yield Trend(signal.name, signal.unit, tuple(changes))


def _changes(
    key: str, scopes: set[str], journal: Sequence[JournalEntry], series: Series
) -> Iterator[TrendPoint]:
    """A chart's first value is in the journal, and those that follow are in the series."""
    found: list[tuple[str, Point]] = []
    for entry in journal:
        match note := entry.note:
            case notes.VariablesSet() if note.sub_recipe in scopes:
                values = (value for name, value in note.values.items() if fold(name) == key)
                found += [(note.sub_recipe, Point(entry.at, entry.number, v)) for v in values]
            case notes.SubRecipeEnded() if note.scope in scopes:
                found.append((note.scope, Point(entry.at, entry.number, None)))
    for trace in series.traces:
        if trace.sub_recipe in scopes and fold(trace.name) == key:
            found += [(trace.sub_recipe, point) for point in trace.points]
    known: dict[str, Any] = {}
    for scope, point in sorted(found, key=lambda each: each[1].after_note):
        known.pop(scope, None)
        if point.value is not None:
            known[scope] = point.value
        yield TrendPoint(timestamp(point.at), next(reversed(known.values()), None), point.skipped)
