"""A signal's trend as SVG, under the steps of its batch.

A value holds until the next, so the line is a staircase. It is drawn straight only across points
that thinning has left out, and not at all while the signal is unknown.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from html import escape
from typing import Any

from graph.clock import timestamp
from stepchord.operating.directions import isolated
from stepchord.operating.record.contents import wall
from stepchord.operating.record.marks import Marks, Stretch
from stepchord.operating.record.numbers import amount
from stepchord.operating.record.trends import Trend
from stepchord.operating.wording import shown

_WIDTH, _LEFT, _RIGHT = 720, 56, 714
_LANE, _LANES = 14, 6
_HEIGHT, _STATE_HEIGHT, _STATES = 104, 16, 8
_CHARACTER = 5.6
"""About how wide a character of a label is."""
_LARGEST = 1e300
_TICKS_SECONDS = (1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21_600, 43_200, 86_400)


@dataclass(frozen=True, slots=True)
class _Axis:
    """The vertical axis: of numbers, or of the states of a signal that is not a number."""

    low: float
    high: float
    height: float
    ticks: dict[float, str]
    states: dict[str, int]

    def level(self, value: Any) -> float:
        return self.states[shown(value)] if self.states else _bounded(value)

    def depth(self, level: float) -> float:
        return self.height * (self.high - level) / (self.high - self.low)


def plot(trend: Trend, marks: Marks) -> str:
    axis = _axis([point.value for point in trend.points if point.value is not None])
    lanes = min(_LANES, 1 + max((each.lane for each in marks.steps), default=0))
    top = lanes * _LANE + 5
    bottom = top + axis.height
    parts = [_band(marks, each, top, bottom, "held") for each in marks.interruptions]
    parts += [_band(marks, gap, bottom - 4, bottom, "unknown") for gap in gaps(trend, marks)]
    for level, label in axis.ticks.items():
        y = top + axis.depth(level)
        parts.append(f'<path class="grid" d="M{_LEFT} {y:.1f}H{_RIGHT}"/>')
        parts.append(_text(_LEFT - 4, y + 3, label, "end"))
    parts += _steps(marks, bottom)
    parts += _times(marks, bottom)
    parts.append(f'<path class="trend" d="{"".join(_line(trend, marks, axis, top))}"/>')
    name = escape(f"Trend of {trend.signal}")
    frame = f'viewBox="0 0 {_WIDTH} {bottom + 16:.0f}" role="img" aria-label="{name}"'
    return f"<svg {frame}>{''.join(parts)}</svg>"


def gaps(trend: Trend, marks: Marks) -> Iterator[Stretch]:
    """The stretches of the batch in which the signal was unknown."""
    since: int | None = marks.start
    for point in trend.points:
        if point.value is None:
            since = wall(point.time) if since is None else since
        elif since is not None:
            if since < (until := wall(point.time)):
                yield Stretch(since, until, "unknown")
            since = None
    if since is not None and since < marks.end:
        yield Stretch(since, marks.end, "unknown")


def legend(marks: Marks) -> list[str]:
    """The name of each step that is too short for it, after the number that it has instead."""
    return [f"{number}\u00a0{isolated(label)}" for label, number in _numbers(marks).items()]


def is_number(value: Any) -> bool:
    return type(value) in (int, float)


def _axis(values: list[Any]) -> _Axis:
    if not all(map(is_number, values)):
        names = sorted(set(map(shown, values)))
        ticks = {float(n): _cut(name.strip('"'), _LEFT - 4) for n, name in enumerate(names)}
        height = _STATE_HEIGHT * min(len(names), _STATES)
        states = {name: n for n, name in enumerate(names)}
        return _Axis(-0.5, len(names) - 0.5, height, ticks if len(names) <= _STATES else {}, states)
    if not values:
        return _Axis(0, 1, _STATE_HEIGHT, {}, {})
    low, high = _bounded(min(values)), _bounded(max(values))
    if high - low <= max(abs(low) * 1e-9, 1 / _LARGEST):
        room = abs(low) / 10 if abs(low) > 1 / _LARGEST else 1
        low, high = low - room, high + room
    power = 10.0 ** math.floor(math.log10((high - low) / 5))
    step = next(power * n for n in (1, 2, 5, 10, 20) if (high - low) / (power * n) <= 5)
    levels = [n * step for n in range(math.floor(low / step), math.ceil(high / step) + 1)]
    return _Axis(levels[0], levels[-1], _HEIGHT, {each: amount(each) for each in levels}, {})


def _bounded(value: float) -> float:
    return float(max(-_LARGEST, min(_LARGEST, value)))


def _line(trend: Trend, marks: Marks, axis: _Axis, top: float) -> Iterator[str]:
    drawing = straight = False
    for point in trend.points:
        x = _x(marks, wall(point.time))
        if point.value is None:
            yield f"H{x:.1f}" if drawing else ""
        else:
            y = top + axis.depth(axis.level(point.value))
            onward = "L{:.1f} {:.1f}" if straight else "H{:.1f}V{:.1f}"
            yield (onward if drawing else "M{:.1f} {:.1f}").format(x, y)
        drawing, straight = point.value is not None, bool(point.skipped) and not axis.states
    yield f"H{_RIGHT}" if drawing else ""


def _steps(marks: Marks, bottom: float) -> Iterator[str]:
    numbers = _numbers(marks)
    for each in marks.steps:
        if each.lane < _LANES:
            left, right, y = _x(marks, each.start), _x(marks, each.end), each.lane * _LANE + 1
            yield _band(marks, each, y, y + _LANE - 2, "step")
            yield f'<path class="edge" d="M{left:.1f} {y + _LANE - 2}V{bottom:.1f}"/>'
            label = (
                each.label if _fits(marks, each, each.label) else str(numbers.get(each.label, ""))
            )
            if label and _fits(marks, each, label):
                yield _text((left + right) / 2, y + 9.2, label, "middle")


def _numbers(marks: Marks) -> dict[str, int]:
    short = (e.label for e in marks.steps if _fits(marks, e, "0") and not _fits(marks, e, e.label))
    return {label: number for number, label in enumerate(dict.fromkeys(short), 1)}


def _fits(marks: Marks, stretch: Stretch, label: str) -> bool:
    return len(label) * _CHARACTER <= _x(marks, stretch.end) - _x(marks, stretch.start)


def _times(marks: Marks, bottom: float) -> Iterator[str]:
    seconds = (marks.end - marks.start) / 1000
    days = 86_400 * math.ceil(seconds / 86_400 / 10)
    step = next((each for each in _TICKS_SECONDS if seconds / each <= 10), days) * 1000
    yield f'<path class="axis" d="M{_LEFT} {bottom:.1f}H{_RIGHT}"/>'
    for at in range(marks.start + -marks.start % step, marks.end + 1, step):
        x, time = _x(marks, at), timestamp(at)
        dated = step >= 86_400_000 or (step >= 60_000 and time[11:16] == "00:00")
        label = time[5:10] if dated else time[11 : 16 if step >= 60_000 else 19]
        yield f'<path class="axis" d="M{x:.1f} {bottom:.1f}v3"/>'
        yield _text(min(x, _WIDTH - len(label) * _CHARACTER / 2), bottom + 12, label, "middle")


def _band(marks: Marks, stretch: Stretch, top: float, bottom: float, kind: str) -> str:
    left = _x(marks, stretch.start)
    width = max(0.8, _x(marks, stretch.end) - left)
    box = f'x="{left:.1f}" y="{top:.1f}" width="{width:.1f}" height="{bottom - top:.1f}"'
    return f'<rect class="{kind}" {box}><title>{escape(stretch.label)}</title></rect>'


def _text(x: float, y: float, text: str, anchor: str) -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(isolated(text))}</text>'


def _cut(text: str, width: float) -> str:
    room = int(width / _CHARACTER)
    return text if len(text) <= room else text[: room - 1] + "…"


def _x(marks: Marks, at: int) -> float:
    share = (at - marks.start) / (marks.end - marks.start)
    return _LEFT + (_RIGHT - _LEFT) * max(0, min(1, share))
