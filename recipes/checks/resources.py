"""Checks on `acquire` actions, and on what may be on without the shared equipment that it needs."""

from collections.abc import Iterator

from graph.chart.recipe import Action, Hook, Policy, Qualifier
from graph.expressions import template_of
from graph.names import fold, quote
from recipes.checks.commands import is_latch, start_of, stays_on
from recipes.checks.context import PARSING_COST, CheckContext, every_action
from recipes.checks.reach import Reach
from recipes.problems import Problem, warning

_NOT_FOR_AN_ACQUIRE = ("parameters", "every_seconds", "stop_type", "identity")


def check(context: CheckContext) -> Iterator[Problem]:
    actions = list(every_action(context.recipe))
    acquired = {fold(action.name) for _, action, _ in actions if action.acquires}
    for path, action, hook in actions:
        if action.acquires:
            yield from _acquire(path, action, hook)
        elif fold(action.name) in acquired and action.qualifier is not Qualifier.R:
            message = f"{quote(action.name)} is also the name of an acquire"
            yield Problem(f"{path}.name", f"{message}; rename one, since they are two outputs")


def outlived(reach: Reach) -> Iterator[Problem]:
    """Warn of each output that a step starts under its acquire, and that may outlast that."""
    context = reach.context
    acquires = {
        step: [each for each in actions if each.acquires]
        for step, actions in context.actions_of.items()
    }
    for index, action in enumerate(context.recipe.actions):
        for acquire in acquires[fold(action.step)] if _moves_equipment(action) else ():
            context.spend(PARSING_COST)
            if where := next(_steps_without(reach, action, acquire), None):
                yield warning(
                    f"actions[{index}]",
                    f"{quote(action.name)} may still be on in step {quote(where)}, when "
                    f"{quote(acquire.name)} has been given up; acquire that for as long, "
                    "or switch this off first",
                )
                break


def _acquire(path: str, action: Action, hook: Hook | None) -> Iterator[Problem]:
    if hook:
        message = f"an action of {hook} is never on, so it cannot own a resource"
        yield Problem(f"{path}.interaction", f"{message}; acquire it in a step")
        return
    if action.qualifier not in (Qualifier.N, Qualifier.S):
        message = "an acquire is N, to own its resource for this step, or S, to own it until an R"
        yield Problem(f"{path}.qualifier", f"{message}; use one of those")
    if not action.resource:
        message = "an acquire needs its names in either resource or any_of"
        yield Problem(f"{path}.resource", f"{message}; give exactly one list")
    for name in action.resource:
        if "${" in name and template_of(name) is None:
            message = f"{quote(name)} would be taken as it is written"
            yield Problem(
                f"{path}.resource", f"{message}; join its parts inside one whole ${{...}}"
            )
    for key in _NOT_FOR_AN_ACQUIRE:
        if getattr(action, key):
            yield Problem(f"{path}.{key}", "an acquire tells the equipment nothing; remove this")
    for key in ("on_timeout", "on_error") if action.qualifier is Qualifier.S else ():
        if getattr(action, key) is Policy.CONTINUE:
            message = "lets the steps that rely on this latch run without owning the resource"
            yield warning(f"{path}.{key}", f"{message}; use hold, or an N acquire in each of them")
    if not action.timeout_seconds:
        message = f"{quote(action.name)} has no timeout and may wait for ever"
        yield warning(path, f"{message}, as its step's time has not begun; set timeout_seconds")


def _moves_equipment(action: Action) -> bool:
    return stays_on(action) and bool(start_of(action) or action.work_master)


def _steps_without(reach: Reach, action: Action, acquire: Action) -> Iterator[str]:
    """The steps in which a latch may be on, although the job has let go of this acquire."""
    context = reach.context
    if not is_latch(action):
        return
    resets = context.outputs.reset_steps
    ends, let_go = resets[fold(action.name)], resets[fold(acquire.name)]
    latched = set(reach.latched_in([action.step], ends))
    unowned = latched - set(reach.latched_in([action.step], let_go)) | (latched & let_go)
    for step in sorted(unowned if is_latch(acquire) else latched):
        context.spend(PARSING_COST * len(context.actions_of[step]))
        wanted = set(map(fold, acquire.resource))
        again = (set(map(fold, each.resource)) for each in context.actions_of[step])
        too_late = step not in ends or not is_latch(acquire)
        if too_late and not any(wanted <= each for each in again):
            yield context.steps[step].name
