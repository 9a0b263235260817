"""Starting a sub-recipe so that only one instance runs, and finding who catches its fault."""

from graph import limits
from graph.chart.qualifiers import RULES
from graph.chart.recipe import Hook, Mode, Policy
from graph.copying import replace
from graph.job.attempt import Attempt, Purpose
from graph.job.scope import Caller, Scope
from graph.rules import signals
from graph.rules.context import Context


def start(context: Context, scope: Scope, attempt: Attempt) -> list[str]:
    """Start the sub-recipe of an attempt. Returns a sentence for each reason why it cannot start.

    An instance with `mode: cancel` that the same output is running already either runs on in place
    of the new one, or is stopped.
    """
    action = context.action(scope, attempt.action)
    caller = Caller(
        scope.id, attempt.action, attempt.visit, attempt.output, attempt.parameters, attempt.retries
    )
    runs_on = action.mode is Mode.CANCEL
    for child, earlier in context.children(scope):
        if child.must_end or not _is_endless(context, scope, earlier):
            continue
        twin = runs_on and _is_twin(context, scope, child, action.work_master, caller)
        if twin and not attempt.output:  # A pulse leaves it to what keeps it on.
            return []
        if context.output_key(scope, earlier) == attempt.output:
            child.caller = caller if twin else replace(earlier, visit=attempt.visit)
            if twin:
                return []
            child.must_end = True
    if len(context.run.scopes) > limits.SUB_RECIPES:
        return [f"a job may run at most {limits.SUB_RECIPES} sub-recipes at once"]
    child = Scope(attempt.id, action.work_master, caller, f"{scope.label}{action.name}/")
    context.run.scopes[child.id] = child
    return signals.start_chart(context, child, attempt.parameters)


def of_output(context: Context, scope: Scope, key: str) -> list[tuple[Scope, Caller]]:
    """The sub-recipes that an output is running."""
    children = context.children(scope)
    return [(child, by) for child, by in children if context.output_key(scope, by) == key]


def must_wait(context: Context, scope: Scope) -> bool:
    """Whether a new sub-recipe must wait for an earlier instance of the same name.

    It waits for one that is ending, such as its own last try, and for one with the same Work Master
    and parameters, which would drive the same equipment.
    """
    if scope.caller is None:
        return False
    parent = context.run.scopes[scope.caller.scope]
    for other, by in context.children(parent):
        if other is scope:
            break
        named_alike = context.key(parent, by.action) == context.key(parent, scope.caller.action)
        twin = _is_twin(context, parent, other, scope.master, scope.caller)
        if (named_alike and other.must_end) or (twin and not _is_endless(context, parent, by)):
            return True
    return False


def catch(context: Context, scope_id: str) -> Scope | None:
    """The innermost sub-recipe around a fault whose caller has retries left, or does not abort.

    A caller with `mode: cancel` was complete at once, so it is given an attempt that can fail.
    """
    scope = context.run.scopes.get(scope_id)
    while scope and (caller := scope.caller):
        parent = context.run.scopes[caller.scope]
        action = context.action(parent, caller.action)
        attempt = parent.attempts.get(scope.id)
        if action.mode is Mode.CANCEL and not scope.must_end:
            attempt = _attempt_of(scope.id, caller, in_hook=not action.step)
        if (
            attempt
            and not attempt.fault
            and (attempt.retries or action.on_error is not Policy.ABORT)
        ):
            parent.attempts[attempt.id] = attempt
            return scope
        scope = parent
    return None


def _is_twin(context: Context, parent: Scope, child: Scope, master: str, caller: Caller) -> bool:
    """Whether a running sub-recipe has the name, Work Master and parameters that a caller wants."""
    if child.must_end or not (by := child.caller):
        return False
    named_alike = context.key(parent, by.action) == context.key(parent, caller.action)
    return named_alike and (child.master, by.parameters) == (master, caller.parameters)


def _is_endless(context: Context, parent: Scope, caller: Caller) -> bool:
    """Whether a sub-recipe runs for as long as its output is on, and nobody waits for its end."""
    action = context.action(parent, caller.action)
    return action.mode is Mode.CANCEL and RULES[action.qualifier].stays_on


def _attempt_of(attempt_id: str, caller: Caller, *, in_hook: bool) -> Attempt:
    purpose, hook = (Purpose.HOOK, Hook.START) if in_hook else (Purpose.START, None)
    attempt = Attempt(attempt_id, caller.action, purpose, caller.visit, hook, caller.parameters)
    return replace(attempt, retries=caller.retries, output=caller.output)
