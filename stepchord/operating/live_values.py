"""The values that an operator watches: a job's signals, and whatever else its conditions await."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from graph.expressions import AGE, Path, Ticking, heads, spell
from graph.job.scope import Scope
from graph.names import fold
from graph.progress.goals import is_signal, unit_of
from graph.rules import signals
from graph.rules.context import Context
from graph.rules.lookup import reader
from stepchord.operating.waiting import Waiting

MOST_LISTED = 24


@dataclass(frozen=True, slots=True)
class LiveValue:
    scope: str
    name: str
    """As a condition writes it."""
    value: Any
    """None means unknown."""
    unit: str
    awaited: bool
    signal: bool
    age_seconds: float | None
    """The age of a signal's last reading, if that is known."""
    fault: str
    """Why a declared signal is unknown."""


def live_values(context: Context, waits: Sequence[Waiting]) -> tuple[LiveValue, ...]:
    """The signals keep their order from step to step. If there are too many, the awaited stay."""
    if not context.run.open:
        return ()
    found = [
        (scope, path, awaited)
        for scope in context.run.scopes.values()
        for path, awaited in _paths(context, scope, waits)
    ]
    kept = sorted(range(len(found)), key=lambda index: not found[index][2])[:MOST_LISTED]
    return tuple(_value(context, *found[index]) for index in sorted(kept))


def _paths(context: Context, scope: Scope, waits: Sequence[Waiting]) -> Iterator[tuple[Path, bool]]:
    chart = context.run.chart(scope)
    conditions = (wait.condition for wait in waits if wait.scope == scope.id and wait.condition)
    awaited = {fold(spell(p)): p for text in conditions for p in chart.expression(text).paths}
    read = (name for name in context.run.signals if fold(name) in chart.read_names)
    names = (*(each.name for each in chart.signals.values()), *read)
    paths = {fold(spell((name,))): (name,) for name in names} | awaited
    return ((path, key in awaited) for key, path in paths.items())


def _value(context: Context, scope: Scope, path: Path, awaited: bool) -> LiveValue:
    lookup = reader(context, scope)
    value, age = lookup(path), lookup((*path, AGE))
    faults = (signals.why_unknown(context, scope, key) for key, _ in heads(path))
    return LiveValue(
        scope=scope.id,
        name=spell(path),
        value=value.seconds if isinstance(value, Ticking) else value,
        unit="s" if isinstance(value, Ticking) else unit_of(context.run.chart(scope), path),
        awaited=awaited,
        signal=is_signal(context, scope, path),
        age_seconds=age and age.seconds,
        fault=next(filter(None, faults), ""),
    )
