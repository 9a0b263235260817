"""What a recipe asks of its equipment, and a station of a device file lacks."""

from collections.abc import Iterator

from bridges.gateway.file.model import Reply, StationSettings, Until, Write
from bridges.gateway.templates import parsed, paths_in
from graph.chart.recipe import Action, Interaction, Qualifier, Recipe
from graph.expressions import Path, heads, spell
from graph.names import fold, quote, suggest
from recipes.checks.context import every_action
from recipes.problems import Problem, warning


def lacks(recipe: Recipe, name: str, station: StationSettings) -> Iterator[Problem]:
    """The problems have their paths in the recipe."""
    of_station, known = f"station {quote(name)}", station.command_types
    signals = {fold(each) for each in station.signals}
    for index, signal in enumerate(recipe.signals or ()):
        if fold(signal.name) not in signals:
            hint = suggest(signal.name, station.signals)
            cause = f"{of_station} has no signal {quote(signal.name)}{hint}"
            yield Problem(f"signals[{index}].name", cause)
    unsafe: dict[str, str] = {}
    for path, action, _ in every_action(recipe):
        for key, type_ in _commands(action):
            if type_ not in known:
                cause = f"{of_station} has no command {quote(type_)}{suggest(type_, known)}"
                yield Problem(f"{path}.{key}", cause)
            elif action.qualifier is not Qualifier.R:
                given = signals | {fold(each) for each in action.parameters}
                for missing in _missing(station, type_, given):
                    cause = f"{quote(type_)} needs the parameter {quote(missing)} at {of_station}"
                    yield Problem(f"{path}.parameters", cause + suggest(missing, action.parameters))
        stop = action.cloudevent_type if action.qualifier is Qualifier.R else action.stop_type
        if stop in known and not _is_made_safe(station, stop, action):
            unsafe.setdefault(stop, path)
        waited_for = action.cloudevent_type
        if action.interaction is Interaction.PULL_EVENT and waited_for not in station.events:
            hint = suggest(waited_for, station.events) or "; other equipment must send it"
            cause = f"{of_station} makes no event {quote(waited_for)}{hint}"
            yield warning(f"{path}.cloudevent_type", cause)
    for stop, path in unsafe.items():
        cause = f"{quote(stop)} is not under safe at {of_station}, so this stays on"
        yield warning(path, f"{cause} if Stepchord dies, while the job counts it as off")


def _commands(action: Action) -> Iterator[tuple[str, str]]:
    """The key and the type of each command that an action sends."""
    keys = ["cloudevent_type"] * (action.interaction is Interaction.PUSH_COMMAND)
    for key in (*keys, "stop_type", "pause_type", "resume_type"):
        if type_ := getattr(action, key):
            yield key, type_


def _missing(station: StationSettings, type_: str, given: set[str]) -> list[str]:
    phase, _, verb = type_.rpartition(".")
    read: list[Path] = []
    if type_ not in station.commands and verb == "start":
        read += ((each,) for each in station.phases[phase].parameters)
    for step in station.commands.get(type_, ()):
        match step:
            case Write():
                read += paths_in([step.tag, step.value])
            case Until():
                read += parsed(step.until).paths
            case Reply():
                read += paths_in(step.reply)
    unknown = (path for path in read if not any(head in given for head, _ in heads(path)))
    return list(dict.fromkeys(map(spell, unknown)))


def _is_made_safe(station: StationSettings, stop: str, action: Action) -> bool:
    """Whether `safe` has this stop, the action's pause, or other commands with all its writes."""
    if not {stop, action.pause_type}.isdisjoint(station.safe) or not station.heartbeat_seconds:
        return True
    done = [step for type_ in station.safe for step in station.commands.get(type_, ())]
    writes = [step for step in station.commands.get(stop, ()) if isinstance(step, Write)]
    return stop in station.commands and all(each in done for each in writes)
