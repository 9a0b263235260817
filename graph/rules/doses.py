"""The limit of an L or SL, which counts only the time for which its output was really on.

A limit is a steady time, so it runs on in a pause if its output stays on. Time for which the
output turns out to have been off is given back: a pause, or a start that failed and is retried.
"""

from graph.chart.recipe import Qualifier
from graph.copying import replace
from graph.job.attempt import Attempt, Purpose
from graph.job.output import Activation
from graph.job.scope import Scope
from graph.rules.context import Context


def has_run_out(context: Context, scope: Scope, activation: Activation) -> bool:
    """Whether a limit is over. It stands still while its output is off."""
    output = scope.outputs.get(context.output_key(scope, activation))
    if output and output.off:
        return activation.until is not None and activation.until <= output.since
    return context.due(activation.until)


def is_doubted(context: Context, activation: Activation) -> bool:
    """Whether a limit ran out only after the equipment may have switched its output off."""
    since = context.doubted_since
    return since is not None and activation.until is not None and activation.until > since


def is_spent(context: Context, scope: Scope, key: str) -> bool:
    """Whether nothing keeps an output on but limits that have run out."""
    keepers = [each for each in scope.activations if context.output_key(scope, each) == key]
    return bool(keepers) and all(has_run_out(context, scope, each) for each in keepers)


def give_back(context: Context, scope: Scope, key: str, since: int, action: int | None) -> None:
    """Extend an output's limits, or only one action's, by the time since it went off."""
    now = context.now.steady
    scope.activations = tuple(
        replace(each, until=each.until + now - max(since, each.since), since=now)
        if each.until is not None
        and action in (None, each.action)
        and context.output_key(scope, each) == key
        else each
        for each in scope.activations
    )


def restart(context: Context, scope: Scope, attempt: Attempt) -> None:
    """Give back the time since an attempt was launched, because it switched nothing on.

    The step of an L starts its time anew with it, or a transition on its `.T` would cut it short.
    """
    qualifier = context.action(scope, attempt.action).qualifier
    if attempt.purpose is Purpose.START and qualifier is Qualifier.L:
        scope.restart_time(attempt.visit, context.chart_time)
    if attempt.purpose in (Purpose.START, Purpose.RESUME):
        own = attempt.action if attempt.purpose is Purpose.START else None
        give_back(context, scope, context.output_key(scope, attempt), attempt.since, own)
