"""A value on its way to a threshold or a time, and how such numbers are said."""

import math
from dataclasses import dataclass

from graph.chart.recipe import DeclaredSignal


@dataclass(frozen=True, slots=True)
class Gauge:
    """A scale from `low` to `high`, which has both the value and its target on it."""

    name: str
    """What is measured, as a condition would write it. A timer has no name."""
    value: float
    target: float
    low: float
    high: float
    unit: str
    met: bool

    timed: bool = False
    """Whether it counts seconds, from 0 to its target."""


def time_gauge(name: str, elapsed: float, target: float, *, met: bool) -> Gauge:
    return Gauge(name, min(elapsed, target), target, 0, target, "s", met, timed=True)


def scale(value: float, target: float, declared: DeclaredSignal | None) -> tuple[float, float]:
    """The range that a signal declares, or else a round one from zero that has room for both."""
    least, most = min(value, target), max(value, target)
    low, high = (declared.min, declared.max) if declared else (None, None)
    if low is None or low > least:
        low = -_round_up(-least) if least < 0 else 0
    if high is None or high < most:
        high = _round_up(most) if most > 0 else 0
    return low, high if high > low else low + 1


def amount(number: float, unit: str = "") -> str:
    if isinstance(number, float):
        number = float(f"{number:.4g}") if abs(number) < 1 else round(number, 3)
    return f"{str(number).removesuffix('.0')} {unit}".rstrip()


def time_span(seconds: float) -> str:
    """Such as `1 h 30 min`."""
    minutes, rest = divmod(round(seconds, 3), 60)
    parts = zip((*divmod(minutes, 60), rest), ("h", "min", "s"), strict=True)
    return " ".join(amount(count, unit) for count, unit in parts if count) or "0 s"


def _round_up(number: float) -> float:
    power = 10.0 ** math.floor(math.log10(max(number, 1e-300)))
    return next(step * power for step in (1, 2, 5, 10, 20) if step * power >= number)
