"""Warnings of what a recipe does otherwise than its author is likely to expect.

Two of these are places where a chart runs differently from IEC 61131-3.
"""

from collections.abc import Iterator

from graph.chart.recipe import Action, Interaction, Leave, Mode, Qualifier
from graph.names import fold, quote
from recipes.checks.commands import Listed, is_latch, own_stop_of, stays_on
from recipes.checks.flow import ended_by
from recipes.checks.reach import Reach
from recipes.problems import Problem, warning


def check(reach: Reach) -> Iterator[Problem]:
    yield from _off_before_the_join(reach)
    yield from _resets_that_lose(reach)
    for index, action in enumerate(reach.context.recipe.actions):
        zero = action.qualifier is not Qualifier.R and not action.every_seconds
        if zero and reach.context.is_written("actions", index, "every_seconds"):
            yield warning(
                f"actions[{index}].every_seconds",
                f"0 means no repeat, so {quote(action.name)} runs only once; give an interval, or "
                "to run it back to back, lead a transition from its step back to that step",
            )


def _off_before_the_join(reach: Reach) -> Iterator[Problem]:
    """Find the outputs of a leg's last step, which is left as soon as they have started."""
    context, routes = reach.context, reach.routes
    unsaid = {
        branch.name: index
        for index, branch in enumerate(context.recipe.branches)
        if len(branch.legs) > 1
        and branch.leave is Leave.EACH
        and not context.is_written("branches", index, "leave")
    }
    for key, step in context.steps.items() if unsaid else ():
        actions = context.actions_of[key]
        output = next(filter(_goes_off_with_its_step, actions), None)
        if not output or any(map(_takes_time, actions)):
            continue
        branch = ended_by(routes, routes.entry(step.name))
        if branch and branch.name in unsaid:
            yield warning(
                f"branches[{unsaid.pop(branch.name)}]",
                f"{quote(output.name)} goes off as soon as step {quote(step.name)} is done, while "
                "the other legs run on; set leave: together to keep it on until the join, as in "
                "IEC 61131-3, or leave: each if this is meant",
            )


def _goes_off_with_its_step(action: Action) -> bool:
    runs_beside = action.interaction is Interaction.RECIPE and action.mode is Mode.CANCEL
    return bool(own_stop_of(action) or runs_beside) and stays_on(action) and not is_latch(action)


def _takes_time(action: Action) -> bool:
    """Whether the action plainly keeps its step active, so that the step's end is meant."""
    if action.qualifier in (Qualifier.R, Qualifier.P0):
        return False
    blocks = action.interaction is Interaction.RECIPE and action.mode is Mode.BLOCK
    return blocks or action.interaction in (Interaction.PULL_EVENT, Interaction.PROMPT)


def _resets_that_lose(reach: Reach) -> Iterator[Problem]:
    """Find each R that can be active while a step keeps the same name on."""
    outputs = reach.context.outputs
    for name, resets in tuple(outputs.resets.items()):
        kept = [each for each in outputs.named[name] if not is_latch(each.action)]
        if not resets or not kept:
            continue
        by_step = {fold(each.action.step): each for each in kept}
        rivals = {each.path: by_step.get(fold(each.action.step)) for each in resets}
        for legs in reach.side_by_side((each.action.step, each) for each in (*resets, *kept)):
            firsts = (_first_kept_on(leg) for leg in legs)
            # Two legs are enough: any leg differs from one of them.
            two = [(number, first) for number, first in enumerate(firsts) if first][:2]
            for number, leg in enumerate(legs):
                rival = next((first for other, first in two if other != number), None)
                rivals |= {path: rivals[path] or rival for path, _ in leg if path in rivals}
        for path, rival in rivals.items():
            if rival:
                yield warning(
                    path,
                    f"this R does not switch {quote(rival.action.name)} off while step "
                    f"{quote(rival.action.step)} keeps it on as {rival.action.qualifier}, unlike "
                    "in IEC 61131-3; store it with S there, or have that step left",
                )


def _first_kept_on(leg: list[Listed]) -> Listed | None:
    return next((each for each in leg if stays_on(each.action)), None)
