"""Signals: variables that the equipment's readings set.

The run keeps each signal's last reading as it was sent, with its time. Each chart has a variable
for it. If the chart declares the signal, that variable is unknown while the reading is bad or too
old, and nothing but a reading sets it. Age is measured in steady time, so it runs on in a pause.
"""

from collections.abc import Mapping
from typing import Any

from graph.expressions import heads
from graph.job.declared import declared_by
from graph.job.effects import Sampled
from graph.job.inputs import Admit, Signal
from graph.job.parameters import initial_values, start_faults
from graph.job.readings import expiry, fault_of, good_value, renewed
from graph.job.scope import Scope
from graph.job.values import TooLarge, merged, require_room, size_of
from graph.names import fold, quote
from graph.rules import bounds, variables
from graph.rules.context import Context


def admit(context: Context, station: Admit) -> None:
    """Give a starting job its station's signals, except where it has been sent its own."""
    run = context.run
    own = set(map(fold, run.signals))
    run.read_at = {key: at for key, at in station.read_at.items() if key not in own} | run.read_at
    run.signals = merged(station.signals, run.signals)


def start_chart(context: Context, scope: Scope, given: Mapping[str, Any]) -> list[str]:
    """Give a new chart its first values: its own, those that are `given`, and the job's signals.

    Returns a sentence for each reason why the chart cannot start.
    """
    master = context.run.order.masters[scope.master]
    if scope.caller and (faults := start_faults(master, given)):
        return list(faults.values())
    values = initial_values(master, given)
    present = {fold(name): value for name, value in values.items()}
    signals = bounds.allowed(context, scope, context.run.signals, present=present.get)
    outdated = declared_by(master.chart).following(map(fold, signals))  # They are worked out anew.
    dropped = {*outdated, *context.declared_signals(scope)}
    kept = {name: value for name, value in values.items() if fold(name) not in dropped}
    judged, too_old = _judge(context, scope, signals)
    try:
        first = variables.changes(context, scope, merged(kept, judged))
    except TooLarge as refusal:
        return [refusal.message]
    _keep_last_known(scope, judged, too_old)
    if first:
        variables.store(context, scope, first)
    return []


def take(context: Context, signal: Signal) -> None:
    """Set a message's values in every chart of the job, and keep them for those still to come."""
    run = context.run
    before, run.signals = run.signals, merged(run.signals, signal.values)
    require_room(size_of(run.signals))
    run.read_at = renewed(run.read_at, signal, context.now.steady)
    for scope in run.scopes.values():
        allowed = bounds.allowed(context, scope, signal.values, noticed=before)
        _set(context, scope, allowed)


def expire(context: Context) -> None:
    """Make unknown each signal whose reading is too old, and ask for a tick when the next is."""
    for scope in context.run.scopes.values():
        too_old = {
            variable.name: None
            for key, declared in context.declared_signals(scope).items()
            if (variable := scope.variables.get(key))
            and variable.value is not None
            and context.due(expiry(declared, context.run.read_at.get(key)))
        }
        if too_old:
            _set(context, scope, too_old)


def why_unknown(context: Context, scope: Scope, key: str) -> str:
    """Why the declared signal with this folded name is unknown, or empty text if it is not."""
    run, declared = context.run, context.declared_signals(scope).get(key)
    if not declared or (key in scope.variables and scope.variables[key].value is not None):
        return ""
    sent = [value for name, value in run.signals.items() if fold(name) == key]
    return fault_of(declared, sent[-1], run.read_at.get(key)) if sent else "it has had no reading"


def unknown_in(context: Context, scope: Scope, text: str) -> list[str]:
    """A sentence for each declared signal that an expression reads, and that is unknown."""
    declared = context.declared_signals(scope)
    paths = context.run.chart(scope).expression(text).paths if declared else ()
    keys = dict.fromkeys(key for path in paths for key, _ in heads(path) if key in declared)
    reasons = {declared[key].name: why_unknown(context, scope, key) for key in keys}
    return [f"{quote(name)} is unknown: {why}" for name, why in reasons.items() if why]


def _set(context: Context, scope: Scope, sent: Mapping[str, Any]) -> None:
    values, too_old = _judge(context, scope, sent)
    changed = variables.changes(context, scope, values)
    _keep_last_known(scope, values, too_old)
    if changed:
        scope.variables.update(changed)
        new = {variable.name: variable.value for variable in changed.values()}
        at, after_note = context.now.wall, context.run.notes
        context.emit(Sampled(at, after_note, scope.label, scope.sub_recipe_id, new))


def _judge(
    context: Context, scope: Scope, sent: Mapping[str, Any]
) -> tuple[Mapping[str, Any], dict[str, Any]]:
    """Readings as a chart sees them, and by folded name those that are good but too old."""
    if not (signals := context.declared_signals(scope)):
        return sent, {}
    values, too_old = dict(sent), {}
    for name, reading in sent.items():
        if declared := signals.get(key := fold(name)):
            value = values[name] = good_value(declared, reading)
            expires = expiry(declared, context.run.read_at.get(key))
            if value is not None and expires is not None and expires <= context.now.steady:
                values[name], too_old[key] = None, value
    return values, too_old


def _keep_last_known(scope: Scope, values: Mapping[str, Any], too_old: Mapping[str, Any]) -> None:
    """Keep the value of each signal that is about to become unknown, for edges to compare with."""
    for name, value in values.items():
        if value is None:
            old = scope.variables.get(key := fold(name))
            before = scope.last_known.get(key) if old is None or old.value is None else old.value
            scope.last_known = {**scope.last_known, key: too_old.get(key, before)}
        elif scope.last_known and (key := fold(name)) in scope.last_known:
            scope.last_known = {k: v for k, v in scope.last_known.items() if k != key}
