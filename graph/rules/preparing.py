"""Working out the `${...}` in an action's parameters, its times and its message."""

from collections.abc import Mapping
from typing import Any

import msgspec

from graph import limits
from graph.chart.qualifiers import RULES
from graph.chart.recipe import STOP_TIMEOUT_SECONDS, Action, Interaction, Seconds
from graph.copying import replace
from graph.expressions import EvaluationError, evaluate, expand, template_of
from graph.job.attempt import Attempt, Purpose, Times
from graph.job.lifecycle import Outcome
from graph.job.scope import Scope
from graph.names import clip, quote
from graph.nesting import nests_too_deep
from graph.rules.context import Context, Fatal, Unworkable
from graph.rules.lookup import reader

_SHOWN_CHARACTERS = 200
"""How much of one value is put into a message."""


def describe(context: Context, scope: Scope, attempt: Attempt) -> str:
    """Name an attempt for a message, as in `action "fill" of step "Fill"`."""
    action = context.action(scope, attempt.action)
    owner = attempt.hook or f"step {quote(scope.label + action.step)}"
    special = attempt.switches_off or attempt.purpose is Purpose.RESUME
    command = f"the {attempt.purpose} command of " if special else ""
    return f"{command}action {quote(action.name)} of {owner}"


def prepare(
    context: Context, scope: Scope, attempt: Attempt, fixed: Mapping[str, Any] | None = None
) -> Attempt:
    """Work out all that an attempt needs, except for the parameters whose values are `fixed`.

    What cannot be worked out aborts the job. But a command that must be sent whatever happens gets
    null for such a parameter, and the default of a stop command for such a timeout.
    """
    action = context.action(scope, attempt.action)
    room = limits.MESSAGE_BYTES

    def value_of(text: str) -> Any:
        nonlocal room
        try:
            encoded = msgspec.json.encode(value := _known(context, scope, text))
            if (room := room - len(encoded)) < 0:
                raise EvaluationError(
                    f"the parameters would take over {limits.MESSAGE_BYTES} bytes"
                )
            if nests_too_deep(encoded):
                raise EvaluationError(f"it is nested deeper than {limits.JSON_DEPTH} levels")
        except EvaluationError as error:
            if attempt.certain:
                return None
            raise _unworkable(
                describe(context, scope, attempt), text, error, attempt.visit
            ) from None
        return value

    if fixed:
        free = expand({k: v for k, v in action.parameters.items() if k not in fixed}, value_of)
        parameters = {k: fixed[k] if k in fixed else free[k] for k in action.parameters}
    else:
        parameters = expand(action.parameters, value_of)
    asks = action.interaction is Interaction.PROMPT and "${" in action.message
    return replace(
        attempt,
        parameters=parameters,
        retries=action.retries,
        times=_times(context, scope, attempt, action),
        message=fill_in(context, scope, action.message) if asks else "",
    )


def times_of(context: Context, scope: Scope, attempt: Attempt) -> Times:
    """The times of a prepared attempt."""
    action = context.action(scope, attempt.action)
    return attempt.times or Times(*map(float, _written_times(action)))


def seconds(context: Context, scope: Scope, time: Seconds, owner: str, visit: str) -> float:
    """The value of a time of a step or an action, which `owner` names for an error's message."""
    if not isinstance(time, str):
        return time
    text = template_of(time) or time
    try:
        value = _known(context, scope, text)
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise EvaluationError("it is not a number of seconds")
        if not 0 <= value <= limits.LONGEST_SECONDS:
            raise EvaluationError(f"{value} is not from 0 to {limits.LONGEST_SECONDS} seconds")
    except EvaluationError as error:
        raise _unworkable(owner, text, error, visit) from None
    return value


def parameter_now(context: Context, scope: Scope, index: int, name: str) -> Any:
    """What a parameter of an action would be if the action started now, or None if not known."""
    written = {name: context.action(scope, index).parameters.get(name)}
    try:
        return expand(written, lambda text: _known(context, scope, text))[name]
    except EvaluationError:
        return None


def fill_in(context: Context, scope: Scope, message: str) -> str:
    """A message with each `${...}` that parses replaced by its value, or by `?` if it has none."""
    parts: list[str] = []
    end = 0
    for place, text in context.run.chart(scope).placeholders(message):
        try:
            shown = show(_known(context, scope, text))
        except EvaluationError:
            shown = "?"
        parts += message[end : place.start], shown
        end = place.stop
    return "".join((*parts, message[end:]))


def show(value: Any) -> str:
    """A value as it stands in a sentence: text without quotes, and 97.0 as 97."""
    if isinstance(value, float):
        return f"{value:.12g}"
    text = value if isinstance(value, str) else msgspec.json.encode(value).decode()
    return clip(text, _SHOWN_CHARACTERS)


def _known(context: Context, scope: Scope, text: str) -> Any:
    expression = context.run.chart(scope).expression(text)
    value = evaluate(expression, reader(context, scope), context.chart_time).value
    if value is None:
        raise EvaluationError("it is unknown")
    return value


def _written_times(action: Action) -> tuple[Seconds, ...]:
    """An action's times in the order of `Times`. A delay is over once the action starts."""
    limit = action.duration if RULES[action.qualifier].limited else 0
    return action.timeout_seconds, limit, action.every_seconds, action.stop_timeout_seconds


def _times(context: Context, scope: Scope, attempt: Attempt, action: Action) -> Times | None:
    written = _written_times(action)
    if str not in map(type, written):
        return None
    owner = describe(context, scope, attempt)
    try:
        return Times(*(seconds(context, scope, each, owner, attempt.visit) for each in written))
    except Fatal:
        if not attempt.certain:
            raise
        return Times(STOP_TIMEOUT_SECONDS, 0, 0, STOP_TIMEOUT_SECONDS)


def _unworkable(owner: str, text: str, error: EvaluationError, visit: str) -> Fatal:
    return Unworkable(Outcome.CHART_ERROR, f"{owner} cannot work out {quote(text)}: {error}", visit)
