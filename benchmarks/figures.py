"""A measured figure, and the target that it is held to."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import quantiles


@dataclass(frozen=True, slots=True)
class Figure:
    measure: str
    value: float
    unit: str
    basis: str = ""
    """The measurements that it comes from."""
    at_most: float | None = None
    at_least: float | None = None

    @property
    def missed(self) -> bool:
        too_high = self.at_most is not None and self.value > self.at_most
        return too_high or (self.at_least is not None and self.value < self.at_least)

    def row(self) -> str:
        bound, limit = ("≥", self.at_least) if self.at_most is None else ("≤", self.at_most)
        target = "" if limit is None else f"{bound} {limit:g}{self.unit}"
        value = f"{self.value:.3g}" if abs(self.value) < 100 else f"{self.value:,.0f}"
        verdict = " **missed**" if self.missed else ""
        return f"| {self.measure} | {value}{self.unit}{verdict} | {target} | {self.basis} |"


HEAD = "| Measure | Result | Target | From |\n|---|---:|---:|---|"


def ratio(
    measure: str, ours: float, other: float, unit: str = "ms", **target: float | None
) -> Figure:
    shown = "{:.2f}" if max(ours, other) < 100 else "{:,.0f}"
    basis = f"{shown.format(ours)} against {shown.format(other)} {unit}"
    return Figure(measure, ours / other, "×", basis, **target)  # noqa: RUF001


def p99(values: Sequence[float]) -> float:
    return quantiles(values, n=100, method="inclusive")[-1]
