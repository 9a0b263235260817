"""The handler calls that a run is waiting for, as read from its record."""

from typing import NamedTuple

from engine.plugins.handler import Call
from graph.chart.recipe import Interaction
from graph.job.run import Run
from graph.job.scope import Attempt, Purpose, Scope


class Request(NamedTuple):
    handler: str
    call: Call


def open_calls(run: Run) -> dict[str, tuple[Scope, Attempt]]:
    """The `call` attempts that wait for their handler, by their ids."""
    return {
        attempt.id: (scope, attempt)
        for scope in run.scopes.values()
        for attempt in scope.attempts.values()
        if run.chart(scope).actions[attempt.action].interaction is Interaction.CALL
        and attempt.purpose is not Purpose.STOP
        and not attempt.fault
    }


def request_for(run: Run, attempt_id: str) -> Request | None:
    """What to pass to the handler of an attempt, or None if the attempt has ended."""
    if (found := open_calls(run).get(attempt_id)) is None:
        return None
    scope, attempt = found
    action = run.chart(scope).actions[attempt.action]
    step = scope.label + (attempt.hook or action.step)
    variables = {each.name: each.value for each in scope.variables.values()}
    job_id = run.order.job_id
    call = Call(attempt.parameters, job_id, run.station, step, action.name, variables, attempt.id)
    return Request(action.handler, call)
