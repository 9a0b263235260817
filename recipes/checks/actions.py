"""Checks on each action by itself, and on the stored actions together with their resets."""

from collections.abc import Iterator

from graph.chart.qualifiers import RULES, KeptOnBy
from graph.chart.recipe import Action, Hook, Interaction, Qualifier
from graph.names import fold, quote
from recipes.checks.context import CheckContext, every_action
from recipes.problems import Problem, warning

_NEEDS = {
    Interaction.PUSH_COMMAND: "cloudevent_type",
    Interaction.PULL_EVENT: "cloudevent_type",
    Interaction.ASSIGN: "parameters",
    Interaction.MATERIAL: "parameters",
    Interaction.CALL: "handler",
    Interaction.PROMPT: "message",
    Interaction.RECIPE: "work_master",
}
_ONLY_FOR = {
    "fresh": Interaction.PULL_EVENT,
    "handler": Interaction.CALL,
    "message": Interaction.PROMPT,
    "fields": Interaction.PROMPT,
    "work_master": Interaction.RECIPE,
    "returns": Interaction.RECIPE,
    "resource": Interaction.ACQUIRE,
    "any_of": Interaction.ACQUIRE,
}
_ONLY_WAIT = (Interaction.PROMPT, Interaction.PULL_EVENT, Interaction.RECIPE)
_AWAIT_AN_ANSWER = (
    Interaction.PUSH_COMMAND,
    Interaction.PULL_EVENT,
    Interaction.CALL,
    Interaction.PROMPT,
)


def check(context: CheckContext) -> Iterator[Problem]:
    recipe = context.recipe
    step_names = [step.name for step in recipe.steps]
    first: dict[tuple[Hook | None, str, str, Qualifier], str] = {}
    for path, action, hook in every_action(recipe):
        step = None if hook else context.steps.get(fold(action.step))
        if not hook and not step:
            yield context.unknown(f"{path}.step", "step", action.step, step_names)
        key = (hook, fold(action.step), fold(action.name), action.qualifier)
        if (earlier := first.setdefault(key, path)) != path:
            message = f"action {quote(action.name)} repeats {earlier}; rename one"
            yield Problem(f"{path}.name", message)
        if action.qualifier is Qualifier.R:
            continue
        yield from _interaction(path, action, hook)
        yield from _qualifier(path, action, hook)
        limited = action.timeout_seconds or (step and step.timeout_seconds)
        if action.interaction in _AWAIT_AN_ANSWER and not limited and hook is not Hook.ABORT:
            message = f"{quote(action.name)} has no timeout and may wait for ever"
            yield warning(path, f"{message}; set timeout_seconds")
    yield from _stored(context)
    yield from _never(context)


def _interaction(path: str, action: Action, hook: Hook | None) -> Iterator[Problem]:
    interaction = action.interaction
    if (needed := _NEEDS.get(interaction)) and not getattr(action, needed):
        message = f"is required when the interaction is {interaction}"
        yield Problem(f"{path}.{needed}", f"{message}; add it, or set another interaction")
    for field, owner in _ONLY_FOR.items():
        if getattr(action, field) and interaction is not owner:
            message = f"has no effect unless the interaction is {owner}"
            yield warning(f"{path}.{field}", f"{message}; set that, or remove this")
    if hook is Hook.ABORT and interaction in _ONLY_WAIT:
        message = f"on_abort waits for nothing, so it cannot have a {interaction} action"
        yield Problem(f"{path}.interaction", f"{message}; send a command instead")
    elif hook not in (None, Hook.START) and interaction is Interaction.RECIPE:
        message = f"{hook} may run while the job is interrupted, when no sub-recipe can start"
        yield Problem(f"{path}.interaction", f"{message}; run it from a step")


def _qualifier(path: str, action: Action, hook: Hook | None) -> Iterator[Problem]:
    rule = RULES[action.qualifier]
    if hook or not rule.stays_on:
        once = f"an action of {hook}" if hook else f"a {action.qualifier} action"
        once += " runs once and is never on"
        if action.every_seconds:
            yield Problem(f"{path}.every_seconds", f"{once}, so it cannot repeat; remove this")
        if action.interaction is Interaction.FLAG:
            yield Problem(f"{path}.interaction", f"{once}, so it cannot hold a flag; use assign")
        if action.stop_type:
            message = f"{once}, so its stop command is never sent"
            yield warning(f"{path}.stop_type", f"{message}; remove this, or use an N or S action")
    if not (rule.delayed or rule.limited):
        if action.duration_seconds:
            message = "has no effect unless the qualifier is L, D, SD, DS or SL"
            yield warning(f"{path}.duration_seconds", f"{message}; set one, or remove this")
    elif action.duration_seconds is None and not action.timeout_seconds:
        message = f"qualifier {action.qualifier} needs a duration; give it in seconds"
        yield Problem(f"{path}.duration_seconds", message)


def _stored(context: CheckContext) -> Iterator[Problem]:
    recipe = context.recipe
    resets = [action for action in recipe.actions if action.qualifier is Qualifier.R]
    reset = {fold(action.name) for action in resets}
    stopped = {fold(action.name) for action in resets if action.cloudevent_type}
    latches = (
        each for each in recipe.actions if RULES[each.qualifier].kept_on_by is KeptOnBy.LATCH
    )
    stored = {fold(action.name): action.name for action in latches}
    for index, action in enumerate(recipe.actions):
        path, key, name = f"actions[{index}]", fold(action.name), quote(action.name)
        rule = RULES[action.qualifier]
        latched = rule.kept_on_by is KeptOnBy.LATCH
        if action.qualifier is Qualifier.R and key not in stored:
            hint = context.suggest(action.name, stored.values())
            hint = hint or "; add an S, SD, DS or SL action of this name, or remove this one"
            yield warning(path, f"{name} is reset but never set{hint}")
        if latched and not rule.limited and key not in reset:
            message = f"{name} is set but never reset, so it stays on until the job ends"
            yield warning(path, f"{message}; add an R action of this name")
        commands = action.interaction is Interaction.PUSH_COMMAND and (latched or rule.limited)
        if commands and not action.stop_type and key not in stopped:
            message = f"{name} has no stop command, so the equipment is not told when it goes off"
            yield warning(path, f"{message}; set stop_type")


def _never(context: CheckContext) -> Iterator[Problem]:
    known = {fold(action.name): action.name for action in context.recipe.actions}
    for index, pair in enumerate(context.recipe.never):
        if fold(pair[0]) == fold(pair[1]):
            yield Problem(f"never[{index}]", "expected two different actions; change one")
        for position, name in enumerate(pair):
            if fold(name) not in known:
                yield context.unknown(f"never[{index}][{position}]", "action", name, known.values())
