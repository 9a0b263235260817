"""Warnings of hooks that switch an output at a pause, behind the chart's back."""

from collections import defaultdict
from collections.abc import Iterator

from graph.chart.qualifiers import RULES
from graph.chart.recipe import Action, Hook
from graph.names import fold, quote
from recipes.checks.commands import Command, start_of, surely_apart
from recipes.checks.context import PARSING_COST, CheckContext
from recipes.problems import Problem, warning


def check(context: CheckContext) -> Iterator[Problem]:
    hooks, outputs = context.recipe.hooks, context.outputs
    if Hook.PAUSE not in hooks and Hook.RESUME not in hooks:
        return
    started_by: defaultdict[Command | None, list[Action]] = defaultdict(list)
    doses_stopped_by: defaultdict[Command | None, list[Action]] = defaultdict(list)
    for _, action in outputs:
        if (start := start_of(action)) and (stop := outputs.stop_of(action)):
            started_by[start].append(action)
            if action.resume_type:
                started_by[Command(action.resume_type)].append(action)
            if RULES[action.qualifier].limited and not action.stops_in_a_pause:
                doses_stopped_by[stop].append(action)

    def meant(hook_action: Action, candidates: list[Action]) -> Action | None:
        for each in candidates:
            context.spend(PARSING_COST + len(each.parameters) + len(hook_action.parameters))
            if not surely_apart(outputs.equipment_of(each), hook_action):
                return each
        return None

    for index, action in enumerate(hooks.get(Hook.PAUSE, ())):
        if dose := meant(action, doses_stopped_by[start_of(action)]):
            yield warning(
                f"{Hook.PAUSE}[{index}]",
                f"this shuts {quote(dose.name)}, whose limit runs on in the pause, so its dose "
                f"comes out short; {_advice(dose)}",
            )
    for index, action in enumerate(hooks.get(Hook.RESUME, ())):
        candidates = started_by[command := start_of(action)]
        if command and not candidates and command not in outputs.stops(action.name):
            namesakes = (each.action for each in outputs.named[fold(action.name)])
            candidates = [each for each in namesakes if outputs.stop_of(each)]
            context.spend(len(outputs.named[fold(action.name)]))
        if output := meant(action, candidates):
            yield warning(
                f"{Hook.RESUME}[{index}]",
                f"this starts {quote(output.name)} at every Resume, even where the chart has it "
                f"off, and then nothing stops it; {_advice(output)}",
            )


def _advice(output: Action) -> str:
    if output.stops_in_a_pause:
        return "remove this, since while_paused sees to that"
    return f"remove this, and give {quote(output.name)} while_paused: stop"
