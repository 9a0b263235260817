"""Checks on the keys that say which output an action means, and how it is paused and stopped."""

from collections.abc import Iterator

from graph.chart.recipe import Action, Hook, Interaction, Qualifier, WhilePaused
from graph.expressions import templates
from graph.names import quote
from recipes.checks.commands import Outputs, is_latch, own_stop_of, start_of, stays_on
from recipes.checks.context import CheckContext, every_action
from recipes.problems import Problem, warning

_COMMANDED = (Interaction.PUSH_COMMAND, Interaction.CALL)
_ONLY_FOR = {
    "while_paused": (*_COMMANDED, Interaction.FLAG),
    "pause_type": _COMMANDED,
    "resume_type": _COMMANDED,
    "follow": _COMMANDED,
    "stop_handler": (Interaction.CALL,),
}
"""The keys that only an action which stays on can have, and the interactions that take each."""


def check(context: CheckContext) -> Iterator[Problem]:
    outputs = context.outputs
    for path, action, hook in every_action(context.recipe):
        if misplaced := list(_misplaced(path, action, hook)):
            yield from misplaced
            continue
        yield from _identity(context, path, action)
        if stays_on(action):
            yield from _pause(outputs, path, action)
            yield from _follow(outputs, path, action)
            yield from _commands_of_a_call(outputs, path, action)


def _misplaced(path: str, action: Action, hook: Hook | None) -> Iterator[Problem]:
    """Find the keys that this kind of action cannot have."""
    if action.qualifier is Qualifier.R and action.identity is not None:
        message = "an R resets every output of its name; give this to the action that sets it"
        yield Problem(f"{path}.identity", message)
    for key, interactions in _ONLY_FOR.items():
        if not (value := getattr(action, key)):
            continue
        if action.qualifier is Qualifier.R:
            message = "an R only resets; give this to the action that sets the output"
        elif not stays_on(action):
            once = f"an action of {hook}" if hook else f"a {action.qualifier} action"
            message = f"{once} runs once and is never on; remove this, or use an N or S action"
        elif action.interaction is Interaction.RECIPE and key != "follow":
            message = "a sub-recipe's outputs follow their own keys; give this to its actions"
        elif action.interaction not in interactions:
            message = f"is only for the interaction {' or '.join(interactions)}; remove this"
        else:
            continue
        harmless = value is WhilePaused.KEEP
        yield warning(f"{path}.{key}", message) if harmless else Problem(f"{path}.{key}", message)


def _identity(context: CheckContext, path: str, action: Action) -> Iterator[Problem]:
    for index, name in enumerate(action.identity or ()):
        if name not in action.parameters:
            yield context.unknown(f"{path}.identity[{index}]", "parameter", name, action.parameters)


def _pause(outputs: Outputs, path: str, action: Action) -> Iterator[Problem]:
    if not action.stops_in_a_pause:
        return
    if action.while_paused is WhilePaused.KEEP:
        key = "pause_type" if action.pause_type else "resume_type"
        yield Problem(f"{path}.while_paused", f"is keep, but {key} implies stop; remove one")
    elif start_of(action) and not action.pause_type and not outputs.stop_of(action):
        where = f"{path}.while_paused" if action.while_paused else f"{path}.resume_type"
        keys = "stop_handler" if action.interaction is Interaction.CALL else "stop_type"
        message = f"{quote(action.name)} has nothing to send at a pause"
        if outputs.stops(action.name):
            yield warning(where, f"{message}, unless it has taken an output over; set {keys}")
        else:
            yield Problem(where, f"{message}; set {keys}")


def _follow(outputs: Outputs, path: str, action: Action) -> Iterator[Problem]:
    if not action.follow:
        return
    identity = outputs.identity_of(action) or ()
    if all(location[0] in identity for location, _ in templates(action.parameters)):
        which = "no parameter outside its identity" if identity else "no parameter"
        message = f"{which} is a ${{...}}, so there is nothing to follow"
        yield Problem(f"{path}.follow", f"{message}; write one so, or remove this")


def _commands_of_a_call(outputs: Outputs, path: str, action: Action) -> Iterator[Problem]:
    if action.interaction is not Interaction.CALL:
        return
    message = "is sent to the equipment over MQTT, and not to a plug-in"
    for key in ("pause_type", "resume_type"):
        if getattr(action, key):
            advice = "to pause it in Python, use stop_handler and while_paused: stop"
            yield warning(f"{path}.{key}", f"{message}; {advice}")
    if action.stop_type and action.stop_handler:
        yield Problem(f"{path}.stop_type", "an action has one stop; keep this or stop_handler")
    elif action.stop_type:
        yield warning(f"{path}.stop_type", f"{message}; to stop it in Python, use stop_handler")
    elif is_latch(action) and not own_stop_of(action) and outputs.stop_of(action):
        message = f"the stop that an R gives to {quote(action.name)} {message}"
        yield warning(path, f"{message}; to stop it in Python, use stop_handler")
