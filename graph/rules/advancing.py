"""An operator's order to leave a waiting step, as if one of its transitions were true."""

from collections.abc import Iterator

from graph.chart.recipe import Qualifier
from graph.chart.routes import Exit, Kind
from graph.job import notes
from graph.job.inputs import Advance
from graph.job.lifecycle import UNDER_WAY, describe, invalid_request, wrong_state
from graph.job.run import Run
from graph.job.scope import Scope
from graph.job.visit import Phase, Visit
from graph.names import fold, quote, suggest
from graph.rules import guards
from graph.rules.context import Context


def waiting_visits(run: Run) -> Iterator[tuple[Scope, Visit]]:
    """The steps and branches that can be advanced."""
    for scope in run.scopes.values() if run.state in UNDER_WAY else ():
        for visit in scope.visits.values():
            spoken_for = visit.finished or visit.cancelled or visit.forced is not None
            if visit.phase is Phase.ACTIVE and not spoken_for:
                yield scope, visit


def latch_to_acquire(run: Run, scope: Scope, visit: Visit) -> str:
    """The name of an S acquire that a step has yet to complete, or empty text."""
    unstarted = (run.chart(scope).actions[index] for index in visit.unstarted)
    return next((a.name for a in unstarted if a.acquires and a.qualifier is Qualifier.S), "")


def target_of(way: Exit) -> str:
    """The name of the step or branch that an exit leads to, or empty text if it ends a leg."""
    return way.target.name if way.target and way.target.kind is not Kind.MERGE else ""


def advance_step(context: Context, request: Advance) -> None:
    """Mark the exit that a step is to take. Flow takes it at once or, in a pause, at Resume."""
    if not request.reason.strip():
        raise invalid_request("advancing a step needs a reason, for the record")
    scope, visit = _choose_visit(context.run, request.step)
    label = scope.label + visit.place.name
    targets = [target_of(way) for way in context.run.chart(scope).routes.exits[visit.place]]
    position = _choose_exit(scope, label, targets, request.to)
    guards.require_clear(context)
    if acquire := latch_to_acquire(context.run, scope, visit):
        raise wrong_state(
            f"{quote(label)} has yet to acquire {quote(acquire)} for the steps after it, which "
            "would then run without owning it; wait for it, or stop the job"
        )
    to = targets[position] and scope.label + targets[position]
    context.note(notes.StepAdvanced(label, to, request.reason, request.by))
    scope.revise(visit.id, forced=position)


def _choose_visit(run: Run, wanted: str) -> tuple[Scope, Visit]:
    waiting = [(s.label + visit.place.name, s, visit) for s, visit in waiting_visits(run)]
    chosen = [each for each in waiting if not wanted or fold(each[0]) == fold(wanted)]
    if len(chosen) == 1 or (chosen and wanted):
        return chosen[0][1:]
    job, labels = f"job {quote(run.order.job_id)}", [label for label, _, _ in waiting]
    listed = ", ".join(map(quote, labels))
    if not waiting:
        raise wrong_state(f"{job} is {describe(run.state)}, and has no step that is waiting")
    if not wanted:
        raise invalid_request(f"{job} is waiting at {listed}: name the step to advance")
    hint = suggest(wanted, labels)
    raise wrong_state(f"{job} is not waiting at {quote(wanted)}, but at {listed}{hint}")


def _choose_exit(scope: Scope, label: str, targets: list[str], wanted: str) -> int:
    for position, name in enumerate(targets):
        if not wanted or (name and fold(wanted) in (fold(name), fold(scope.label + name))):
            return position
    listed = ", ".join(dict.fromkeys(quote(name) if name else "its end" for name in targets))
    message = f"{quote(label)} has no transition to {quote(wanted)}, but to {listed}"
    raise invalid_request(message + suggest(wanted, filter(None, targets)))
