"""A chart as a Mermaid flowchart, for wikis and code reviews. Mermaid does the layout."""

import re
from collections.abc import Iterator

from graph.chart.chart import Chart
from graph.chart.recipe import Action, DeclaredSignal, Guard
from graph.chart.routes import Exit, Kind, Place
from graph.names import fold
from stepchord.drawing.wording import (
    good_reading,
    leave_of,
    one_line,
    qualifier_of,
    remarks_on,
    rule_of,
)

# Labels are read as Markdown and HTML, so all but a few harmless signs become entity codes.
_SPECIAL = re.compile(r"[^\w =(),./]|(?<![^\W_])_|_(?![^\W_])|(?<=\d)[.)](?= |$)")


def flowchart(chart: Chart) -> str:
    """A simultaneous branch is two nodes: `nK` starts its legs, and `nK_end` waits for them."""
    ids = {place: f"n{number}" for number, place in enumerate(chart.routes.exits)}
    nodes = (node for place in ids for node in _nodes(chart, place, ids[place]))
    links = [link for place in ids for link in _links(chart, place, ids)]
    finish = ['finish((("end")))'] if any(link.endswith(" finish") for link in links) else []
    guards = (_guard(guard, f"g{number}") for number, guard in enumerate(chart.recipe.guards))
    signals = (_signal(each, f"s{number}") for number, each in enumerate(chart.signals.values()))
    return "\n    ".join(("flowchart TD", *nodes, *finish, *signals, *guards, *links)) + "\n"


def _nodes(chart: Chart, place: Place, node: str) -> Iterator[str]:
    name = _text(place.name)
    match place.kind:
        case Kind.STEP:
            rows = (_row(action) for _, action in chart.of_step(place.name))
            words = "<br>".join((f"<b>{name}</b>", *rows))
            yield f'{node}[["{words}"]]' if place == chart.routes.initial else f'{node}["{words}"]'
        case Kind.CHOICE:
            yield f'{node}{{"{name}"}}'
        case Kind.MERGE:
            yield f'{node}(["end of {name}"])'
        case Kind.FORK:
            yield f'{node}[/"{name}"\\]'
            lines = filter(None, (f"end of {name}", leave_of(chart.branches[fold(place.name)])))
            yield f'{node}_end[\\"{"<br>".join(lines)}"/]'


def _row(action: Action) -> str:
    row, remarks = _text(f"{qualifier_of(action)} {action.name}"), "; ".join(remarks_on(action))
    return f"{row} <i>({_text(remarks)})</i>" if remarks else row


def _signal(signal: DeclaredSignal, node: str) -> str:
    return f'{node}[/"<b>signal {_text(signal.name)}</b><br>{_text(good_reading(signal))}"/]'


def _guard(guard: Guard, node: str) -> str:
    words = "<br>".join((f"<b>guard {_text(guard.name)}</b>", *map(_text, rule_of(guard))))
    return f'{node}{{{{"{words}"}}}}'


def _links(chart: Chart, place: Place, ids: dict[Place, str]) -> Iterator[str]:
    routes, node = chart.routes, ids[place]
    if place.kind is Kind.FORK:
        yield from (f"{node} ==> {ids[head]}" for head in routes.legs[place])
        if cancel := chart.branches[fold(place.name)].cancel_condition:
            yield f'{node} -.->|"cancel if {_text(cancel)}"| {node}_end'
        node += "_end"
    ways = routes.exits[place]
    for number, way in enumerate(ways, 1):
        if way.target:
            yield f"{node} -->{_label(way, number if len(ways) > 1 else None)} {ids[way.target]}"
        elif placement := routes.parallel_placement(place.name):
            yield f"{node} ==> {ids[routes.entry(placement.branch.name)]}_end"
        else:
            yield f"{node} --> finish"


def _label(way: Exit, number: int | None) -> str:
    if number:
        return f'|"({number}) {_text(way.condition)}"|'
    return "" if way.transition is None else f'|"{_text(way.condition)}"|'


def _text(text: str) -> str:
    return _SPECIAL.sub(lambda sign: f"#{ord(sign[0])};", one_line(text)) or "#32;"
