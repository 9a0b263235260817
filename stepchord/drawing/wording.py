"""The words on a drawing, and making them fit."""

import re

from rich.cells import cell_len, chop_cells

from graph.chart.qualifiers import RULES
from graph.chart.recipe import Action, Branch, DeclaredSignal, Guard, Leave, Seconds
from graph.expressions import template_of
from stepchord.terminal import plain

_TIME_CELLS = 24
_BREAK = re.compile(r"(?<= )")
_NAME_BREAK = re.compile(r"(?<=[_.\-/])|(?<=[a-z])(?=[A-Z])")


def one_line(text: str) -> str:
    return plain(" ".join(text.split()))


def wrap(text: str, cells: int, most: int) -> list[str]:
    """At most `most` lines, broken between words, else between a name's parts, else anywhere."""
    text = one_line(text)
    if cell_len(text) <= cells:
        return [text]
    lines = [""]
    for word in _BREAK.split(text):
        parts = [word] if cell_len(word.rstrip()) <= cells else _NAME_BREAK.split(word)
        for piece in (piece for part in parts for piece in chop_cells(part, cells)):
            if cell_len(lines[-1] + piece.rstrip()) > cells:
                lines.append("")
            lines[-1] += piece
    if len(lines) > most:
        lines[most - 1 :] = [chop_cells("".join(lines[most - 1 : most + 1]), cells - 1)[0] + "…"]
    return [each.strip() for each in lines]


def shorten(text: str, cells: int) -> str:
    """Cut text to a width by dropping its middle, since long names tend to differ at the ends."""
    text = one_line(text)
    if cell_len(text) <= cells:
        return text
    half = (cells - 1) // 2
    return f"{chop_cells(text, half)[0]}…{chop_cells(text[::-1], half)[0][::-1]}"


def qualifier_of(action: Action) -> str:
    """An action's qualifier, with its duration if it has one: `L T#1m30s`."""
    rule = RULES[action.qualifier]
    if rule.limited or rule.delayed:
        return f"{action.qualifier} {_time_literal(action.duration)}"
    return action.qualifier.value


def remarks_on(action: Action) -> list[str]:
    """A few words on how an action's output is told apart, repeated, paused and stopped."""
    remarks = [f"by {', '.join(action.identity)}"] if action.identity else []
    if action.acquires:
        remarks = [f"acquires {(' or ' if action.any_of else ' and ').join(action.resource)}"]
    if action.every_seconds:
        remarks.append(f"every {_time_literal(action.every_seconds)}")
    if action.follow:
        remarks.append("follows")
    if action.stops_in_a_pause:
        remarks.append("pauses" if action.pause_type else "off in pause")
    elif action.while_paused:
        remarks.append("on in pause")
    if action.stop_handler:
        remarks.append(f"stop: {action.stop_handler}")
    return remarks


def leave_of(branch: Branch) -> str:
    return "leave together" if branch.leave is Leave.TOGETHER else ""


def rule_of(guard: Guard) -> list[str]:
    """What a guard does, and where: `hold unless temperature < 95`, `in Heat, Soak`."""
    grace = f"after {_time_literal(guard.grace_seconds)}" if guard.grace_seconds else ""
    where = f"in {', '.join(guard.steps) or 'all steps'} {grace}"
    return [f"{guard.on_trip} unless {guard.condition}", where.rstrip()]


def good_reading(signal: DeclaredSignal) -> str:
    """What a signal's readings must be: `number, from -20 to 150 °C, at most T#5s old`."""
    limits = (("from", signal.min), ("to" if signal.min is not None else "up to", signal.max))
    span = [f"{word} {limit:.15g}" for word, limit in limits if limit is not None]
    age = f"at most {_time_literal(signal.max_age_seconds)} old" if signal.max_age_seconds else ""
    parts = (signal.type, " ".join((*span, signal.unit)).strip(), age)
    return ", ".join(filter(None, parts)) or "any value"


def _time_literal(seconds: Seconds) -> str:
    """A time as IEC 61131-3 writes it beside a qualifier: a literal, or else the expression."""
    if isinstance(seconds, str):
        return shorten(template_of(seconds) or seconds, _TIME_CELLS)
    rest, text = round(seconds * 1000), ""
    for unit, size in (("d", 86_400_000), ("h", 3_600_000), ("m", 60_000), ("s", 1000), ("ms", 1)):
        count, rest = divmod(rest, size)
        text += f"{count}{unit}" if count else ""
    return f"T#{text or '0s'}"
