"""What a job waits for, as an operator would say it.

`graph.status` says it exactly, for whoever debugs a recipe. These sentences are shorter. Each
user's text in them is enclosed in Unicode's isolates, if it could turn its neighbours round.
"""

from graph.job.attempt import Attempt, Purpose
from graph.job.scope import Scope
from graph.progress.gauges import Gauge
from graph.progress.goals import goal_of
from graph.rules.context import Context
from graph.status import Awaited, Wait
from stepchord.operating.directions import isolated
from stepchord.operating.resources import turn
from store.stations.shared_equipment import StoredRegister

_OF_A_STEP = {
    Awaited.WORKER: "Waiting for a worker to take up {step}",
    Awaited.RESUME: "{step} goes on after Resume",
    Awaited.STOPS: "Waiting for the equipment to switch off first",
    Awaited.JOIN: "{step} is done, and waits for the steps beside it",
}
_OF_AN_ACTION = {
    Awaited.REPLY: "Waiting for the equipment to confirm {action}",
    Awaited.EVENT: "Waiting for the equipment to report {action}",
    Awaited.HANDLER: "Waiting for {action} to finish",
    Awaited.SUB_RECIPE: "Waiting for {action} to finish",
    Awaited.ANSWER: "Waiting for an operator to answer",
    Awaited.RESUME: "Resume tries {action} again",
}


def needed(context: Context, wait: Wait, register: StoredRegister) -> tuple[str, tuple[Gauge, ...]]:
    """A sentence for a wait, and a gauge for each threshold or time that is in it."""
    scope = context.run.scopes[wait.scope]
    if wait.awaited is Awaited.CONDITION:
        goal = goal_of(context, scope, wait.condition, wait.memory, isolated)
        return f"Waiting for {goal.words}", goal.gauges
    if wait.attempt is None:
        return _OF_A_STEP[wait.awaited].format(step=isolated(scope.label + wait.step)), ()
    if wait.awaited is Awaited.RESOURCE:
        return f"Waiting for {turn(register, context.run, wait.attempt)}", ()
    return _OF_AN_ACTION[wait.awaited].format(action=_subject(context, scope, wait.attempt)), ()


def _subject(context: Context, scope: Scope, attempt: Attempt) -> str:
    name = isolated(context.action(scope, attempt.action).name)
    special = attempt.switches_off or attempt.purpose is Purpose.RESUME
    return f"the {attempt.purpose} of {name}" if special else name
