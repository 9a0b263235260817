"""The `material` action, which records what went into the batch or came out of it."""

from graph import limits
from graph.job import notes
from graph.job.attempt import Attempt
from graph.job.effects import Notice
from graph.job.material import added, read_material
from graph.job.scope import Scope
from graph.rules.context import Context
from graph.rules.preparing import describe


def record(context: Context, scope: Scope, attempt: Attempt) -> None:
    """Record all that can be read. The material is in the tank by now, so nothing here fails."""
    action, subject = context.action(scope, attempt.action), describe(context, scope, attempt)
    material, faults = read_material(attempt.parameters)
    step = scope.label + (attempt.hook or action.step)
    context.note(notes.MaterialRecorded(step, action.name, material))
    for key, fault in faults.items():
        reason = f"{subject} recorded its material without the {key}, which {fault}"
        context.emit(Notice(reason, {key: attempt.parameters[key]}))
    if (materials := added(context.run.materials, material)) is None:
        reason = f"{subject} is in the batch record, but not in the job response"
        context.emit(Notice(f"{reason}, which lists at most {limits.MATERIALS} lots"))
    else:
        context.run.materials = materials
