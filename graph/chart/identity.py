"""Which parameters of an action say what equipment it means."""

from collections import defaultdict
from collections.abc import Sequence

from graph.chart.recipe import Action
from graph.names import fold


def stop_of(action: Action) -> str:
    """The type or the handler of an action's own stop command, or empty text."""
    return action.stop_type or action.stop_handler


def identities(actions: Sequence[Action]) -> list[frozenset[str] | None]:
    """For each action, the names of its identifying parameters, or None if nobody has said.

    Actions that may drive one output share their `identity` lists. They are those with the same
    name whose stop commands are the same, or of which one has none.
    """
    declared: defaultdict[str, dict[str, frozenset[str]]] = defaultdict(dict)
    for action in actions:
        if action.identity is not None:
            by_stop, stop = declared[fold(action.name)], stop_of(action)
            by_stop[stop] = by_stop.get(stop, frozenset()).union(action.identity)
    of_name = {name: frozenset[str]().union(*each.values()) for name, each in declared.items()}

    def shared(action: Action) -> frozenset[str] | None:
        name, stop = fold(action.name), stop_of(action)
        if not stop or name not in declared:
            return of_name.get(name)
        lists = [declared[name][each] for each in (stop, "") if each in declared[name]]
        return frozenset[str]().union(*lists) if lists else None

    return [shared(action) for action in actions]
