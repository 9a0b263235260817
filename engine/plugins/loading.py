"""Loading plug-ins: those installed with an entry point, and the modules that a setting names."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from importlib.metadata import entry_points
from types import ModuleType
from typing import Any

from engine.plugins.decorators import Kind, declarations_of
from engine.plugins.namesake import plants_engine_first
from engine.settings import PREFIX
from graph.names import quote
from recipes.formats import is_ours
from recipes.plugin_results import FAILURES, cause_of

ENTRY_POINTS = "stepchord.plugins"

Function = Callable[[Any], Any]


class PluginError(Exception):
    """A plug-in cannot be used. The message is one line that names it, and says why."""


@dataclass(frozen=True, slots=True)
class Plugins:
    handlers: Mapping[str, Function]
    readers: Mapping[str, Function]
    """The readers of recipe formats, by `dataschema`."""
    inbound: Mapping[str, Function]
    outbound: Mapping[str, Function]
    """This and `inbound` are the adapters, by station."""


def load_plugins(modules: Sequence[str]) -> Plugins:
    """Load every plug-in, or raise `PluginError`. A plant must not run with only some of them."""
    found: dict[Kind, dict[str, Function]] = {kind: {} for kind in Kind}
    with plants_engine_first():
        offered = [(source, _offered(source, load)) for source, load in _sources(modules)]
    for source, functions in offered:
        for kind, name, function in functions:
            # `kind` may be of a second copy of `Kind`, made while our package had stepped aside.
            if kind == Kind.READER and is_ours(name):
                raise PluginError(f"{source} has a reader for our own dataschema; choose another")
            if (first := found[kind].setdefault(name, function)) is not function:
                raise PluginError(
                    f"the {kind} {quote(name)} is registered twice, by {_place(first)} and by "
                    f"{_place(function)}; rename or remove one"
                )
    return Plugins(
        found[Kind.HANDLER], found[Kind.READER], found[Kind.INBOUND], found[Kind.OUTBOUND]
    )


def _sources(modules: Sequence[str]) -> Iterator[tuple[str, Callable[[], object]]]:
    for point in sorted(entry_points(group=ENTRY_POINTS), key=lambda each: each.value):
        yield f"plug-in {quote(point.value)} (entry point {quote(point.name)})", point.load
    for module in modules:
        yield f"plug-in {quote(module)} (in {PREFIX}PLUGINS)", partial(import_module, module)


def _offered(source: str, load: Callable[[], object]) -> list[tuple[Kind, str, Function]]:
    try:
        loaded = load()
    except FAILURES as error:
        raise PluginError(f"{source} cannot be loaded: {cause_of(error)}") from None
    things: list[Any] = list(vars(loaded).values()) if isinstance(loaded, ModuleType) else [loaded]
    if offered := [
        (kind, name, thing) for thing in things for kind, name in declarations_of(thing)
    ]:
        return offered
    raise PluginError(f"{source} offers nothing; use the decorators of stepchord.plugins")


def _place(function: Function) -> str:
    return f"{function.__module__}.{getattr(function, '__qualname__', type(function).__name__)}"
