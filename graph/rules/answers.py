"""Answering equipment that asks for work.

An event that has an `Asker` is a *request*. The `parameters` of the action that takes it are the
answer. An answer sets equipment to work, so it leaves as a command does: through the outbox, never
in a pause, and not from a chart that has been told to end.
"""

from graph.job.attempt import Attempt
from graph.job.effects import Command, Notice
from graph.job.inputs import Event
from graph.job.run import EarlyEvent
from graph.job.scope import Scope
from graph.job.senders import Asker
from graph.rules.context import Context
from graph.rules.preparing import describe, times_of


def is_owed(context: Context, scope: Scope, attempt: Attempt, event: Event | EarlyEvent) -> bool:
    """Whether this action would answer this event."""
    parameters = context.action(scope, attempt.action).parameters
    return bool(event.asker and parameters and not event.error)


def must_wait(context: Context, attempt: Attempt) -> bool:
    return context.frozen and not attempt.unpausable


def send(context: Context, scope: Scope, attempt: Attempt, asker: Asker) -> None:
    """Answer with the parameters of a prepared attempt, if it has any."""
    if not attempt.parameters or (scope.must_end and not attempt.hook):
        return
    if asker.fault:
        reason = f"{describe(context, scope, attempt)} did not answer a request: {asker.fault}"
        context.emit(Notice(reason))
        return
    action = context.action(scope, attempt.action)
    about = action.cloudevent_type, attempt.parameters, attempt.hook or action.step, action.name
    timeout = times_of(context, scope, attempt).timeout
    context.emit(Command(context.derive(attempt.id, "answer"), *about, timeout, False, asker=asker))
