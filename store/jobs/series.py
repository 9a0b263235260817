"""The values that readings gave a run's variables, thinned to a bounded size for the replay.

A commit only appends its points to a backlog. Now and then one also *compacts*: it moves the
backlog into the series, and thins each variable that has more than its share of points. So a door
keeps every change beside a sensor that never rests.

Which commit compacts is left to chance, in proportion to the bytes that it appends. That needs no
counter and no read, and stations that started together do not all compact together.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain, islice
from random import random
from typing import Any

from msgspec import Struct

from graph.job.effects import Effect, Sampled
from graph.job.run import Run
from graph.names import fold
from store import keys
from store.jobs.shortening import shorten
from store.jobs.thinning import Point, fair_share, thin
from store.redis.database import Database
from store.redis.format import Damaged, dump, load
from store.redis.transaction import Transaction

TRACES_KEPT = 100
"""How many variables of the job's own chart have a trace. Its sub-recipes share as many again."""
POINTS_PER_TRACE = 1_000
OWN_POINTS, SUB_RECIPE_POINTS = 12_000, 4_000
"""How many points the traces of the job's own chart share, and those of all its sub-recipes."""
VALUE_BYTES = 120
NAME_CHARACTERS = 128

BACKLOG_BYTES = 64 * 1024
"""The backlog's mean size when it is compacted. Its chance of reaching 2 MB is 1 in 10^13."""
_LEAST_BYTES = 512
"""A smaller entry of the backlog counts as this much, since each takes time to read."""
_BACKLOG_ENTRIES = 4_000
_ENTRY_BYTES = 8 * 1024
"""A commit that has more to append thins it first, to `_ENTRY_POINTS`."""
_ENTRY_POINTS = 300


class Trace(Struct, array_like=True):
    """The changes of one variable of one chart, oldest first."""

    sub_recipe: str
    name: str
    points: list[Point]


class Series(Struct, omit_defaults=True):
    traces: list[Trace]
    partial: bool = False
    """Whether readings also changed variables that have no trace here."""


def append(tx: Transaction, run: Run, effects: Sequence[Effect]) -> None:
    """Keep the `Sampled` effects of a commit. The transaction must guard the run's record."""
    points: defaultdict[tuple[str, str], list[Point]] = defaultdict(list)
    for effect in effects:
        if isinstance(effect, Sampled):
            for name, value in effect.values.items():
                points[effect.sub_recipe, name].append(Point(effect.at, effect.after_note, value))
    if not points:
        return
    added = Series([Trace(*variable, each) for variable, each in points.items()])
    if len(entry := dump(added)) > _ENTRY_BYTES:
        entry = dump(_fitted(_shortened(added), run, _ENTRY_POINTS, _ENTRY_POINTS))
    if random() * BACKLOG_BYTES < max(len(entry), _LEAST_BYTES):
        _compact(tx, run)
    tx.write("XADD", keys.series_backlog(run.id), "MAXLEN", _BACKLOG_ENTRIES, "*", "points", entry)


def read_series(db: Database, run: Run) -> Series:
    return _read(db, run)[0]


def as_kept(value: Any) -> Any:
    """A value as a trace has it: shortened, if it is large."""
    return shorten(value, VALUE_BYTES, 0) if isinstance(value, str | list | dict) else value


def _compact(tx: Transaction, run: Run) -> None:
    """Move the stored backlog into the series. Doing that twice in one commit does no harm."""
    series, last_id = _read(tx.db, run)
    if last_id:
        time, number = last_id.split("-")
        tx.write("SET", keys.series(run.id), dump(series))
        tx.write("XTRIM", keys.series_backlog(run.id), "MINID", f"{time}-{int(number) + 1}")


def _read(db: Database, run: Run) -> tuple[Series, str]:
    """The series with its backlog in it, and the id of the backlog's last entry, if it has one."""
    both = db.redis.pipeline()
    both.get(keys.series(run.id))
    both.xrange(keys.series_backlog(run.id))
    stored, backlog = both.execute()
    added = _shortened(_joined(_loaded(entry[b"points"]) for _, entry in backlog))
    whole = _joined((_loaded(stored), added)) if stored else added
    last_id = backlog[-1][0].decode() if backlog else ""
    return _fitted(whole, run, OWN_POINTS, SUB_RECIPE_POINTS), last_id


def _loaded(stored: bytes) -> Series:
    """A job can do without its past readings, so damage to them must not stop it."""
    try:
        return load(stored, Series)
    except Damaged:
        return Series([], partial=True)


def _joined(parts: Iterable[Series]) -> Series:
    traces: dict[tuple[str, str], Trace] = {}
    partial = False
    for part in parts:
        partial |= part.partial
        for trace in part.traces:
            if (first := traces.setdefault((trace.sub_recipe, trace.name), trace)) is not trace:
                first.points += trace.points
    return Series(list(traces.values()), partial)


def _shortened(series: Series) -> Series:
    for trace in series.traces:
        for point in trace.points:
            if type(point.value) is not float:
                point.value = as_kept(point.value)
    return series


def _fitted(series: Series, run: Run, own_points: int, sub_recipe_points: int) -> Series:
    """The series within its limits. Sub-recipes that ended longest ago lose their traces first."""
    names = _traced_names(series, run)
    traces = [t for t in series.traces if len(t.name) <= NAME_CHARACTERS and fold(t.name) in names]
    own = [trace for trace in traces if not trace.sub_recipe][:TRACES_KEPT]
    running = [trace for trace in traces if trace.sub_recipe in run.scopes][:TRACES_KEPT]
    ended = [trace for trace in traces if trace.sub_recipe and trace.sub_recipe not in run.scopes]
    of_sub_recipes = (ended + running)[-TRACES_KEPT:]
    for group, room in (own, own_points), (of_sub_recipes, sub_recipe_points):
        share = min(POINTS_PER_TRACE, fair_share([len(trace.points) for trace in group], room))
        for trace in group:
            trace.points = thin(trace.points, share)
    kept = own + of_sub_recipes
    return Series(kept, series.partial or len(kept) < len(series.traces))


def _traced_names(series: Series, run: Run) -> set[str]:
    """The folded names that get a trace: those that the recipes use, then the first to be sent."""
    charts = [master.chart for master in run.order.masters.values()]
    used = {name for chart in charts for name in (*chart.signals, *chart.read_names)}
    used |= {fold(p.name) for chart in charts for p in chart.recipe.parameters if p.computed}
    sent = [fold(trace.name) for trace in series.traces]
    in_order = dict.fromkeys(chain(filter(used.__contains__, sent), sent))
    return set(islice(in_order, TRACES_KEPT))
