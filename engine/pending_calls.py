"""The handler calls that a run is waiting for, as read from its record."""

from typing import NamedTuple

import msgspec

from engine.plugins.handler import Call
from graph import ids
from graph.chart.qualifiers import RULES
from graph.chart.recipe import Interaction
from graph.job.attempt import Attempt, Purpose
from graph.job.run import Run
from graph.job.scope import Scope


class Request(NamedTuple):
    handler: str
    call: Call


class Turn(NamedTuple):
    """Where a call stands among those that switch the same device on and off."""

    device: str
    """An id for that device, or empty text if the action has no stop handler."""
    is_next: bool
    """Whether every earlier call for the device has left the record."""
    stops: bool


def open_calls(run: Run) -> dict[str, tuple[Scope, Attempt]]:
    """The attempts that wait for a handler, by their ids, in each chart's order of launching."""
    return {
        attempt.id: (scope, attempt)
        for scope in run.scopes.values()
        if run.chart(scope).clocked
        for attempt in scope.attempts.values()
        if _is_call(run, scope, attempt) and not (attempt.fault or attempt.cut_off)
    }


def request_for(run: Run, attempt_id: str) -> Request | None:
    """What to pass to the handler of an attempt, or None if that is no longer wanted."""
    if (found := open_calls(run).get(attempt_id)) is None:
        return None
    scope, attempt = found
    action = run.chart(scope).actions[attempt.action]
    step = scope.label + (attempt.hook or action.step)
    variables = {each.name: each.value for each in scope.variables.values()}
    job_id = run.order.job_id
    call = Call(attempt.parameters, job_id, run.station, step, action.name, variables, attempt.id)
    return Request(attempt.handler or action.handler, call)


def turn_of(run: Run, attempt_id: str) -> Turn | None:
    """The turn of an attempt's call, or None if that is no longer wanted."""
    calls = open_calls(run)
    if attempt_id not in calls:
        return None
    scope, attempt = calls[attempt_id]
    device = _device(run, scope, attempt)
    names = run.chart(scope).keys
    queue = (
        other.id
        for its_scope, other in calls.values()
        if its_scope is scope
        and names[other.action] == names[attempt.action]
        and _device(run, scope, other) == device
    )
    return Turn(device, not device or next(queue) == attempt_id, attempt.switches_off)


def _is_call(run: Run, scope: Scope, attempt: Attempt) -> bool:
    if attempt.command or attempt.purpose is Purpose.STOP:
        return bool(attempt.handler)
    return run.chart(scope).actions[attempt.action].interaction is Interaction.CALL


def _device(run: Run, scope: Scope, attempt: Attempt) -> str:
    """An id that is the same for every start and stop of one output, however often it goes on.

    It is made of only what all the actions of that name use to tell their outputs apart. So two
    outputs may share an id, but one output never has two.
    """
    chart = run.chart(scope)
    name = chart.keys[attempt.action]
    namesakes = [
        index
        for index, action in enumerate(chart.recipe.actions)
        if chart.keys[index] == name and RULES[action.qualifier].stays_on
    ]
    stops = {chart.actions[index].stop_handler for index in namesakes}
    if not any(stops) or attempt.action not in namesakes:
        return ""
    stop = "" if "" in stops else chart.actions[attempt.action].stop_handler
    shared = frozenset.intersection(*(chart.identities[i] or frozenset() for i in namesakes))
    values = msgspec.json.encode({n: attempt.parameters.get(n) for n in shared}, order="sorted")
    return ids.derive(run.id, "device", scope.id, name, stop, values)
