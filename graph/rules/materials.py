"""The `material` action, which records what went into the batch or came out of it."""

from graph import limits
from graph.chart.recipe import Interaction, Qualifier
from graph.chart.routes import Kind
from graph.job import notes
from graph.job.attempt import Attempt, Purpose
from graph.job.effects import Notice
from graph.job.material import added, read_material
from graph.job.scope import Scope
from graph.rules.context import Context
from graph.rules.preparing import describe, parameter_now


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


def record_cut_short(context: Context, scope: Scope) -> None:
    """Record the P0 materials of the steps that a chart's end cuts short, so no lot is untraced.

    The actual amount is left out. It was written for a finished step, and might now be an earlier
    dose's, or the whole target.
    """
    for visit in scope.visits.values():
        if visit.place.kind is not Kind.STEP or not visit.has_started or visit.barred:
            continue
        done = {result.name for result in visit.results}
        for index, action in context.run.chart(scope).of_step(visit.place.name):
            is_material = action.interaction is Interaction.MATERIAL
            if is_material and action.qualifier is Qualifier.P0 and action.name not in done:
                keys = (key for key in action.parameters if key != "actual")
                known = {key: parameter_now(context, scope, index, key) for key in keys}
                record(context, scope, Attempt("", index, Purpose.START, parameters=known))
