"""What a drawing is made of. Coordinates are whole pixels, and y grows downwards."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from math import ceil
from typing import NamedTuple

from rich.cells import cell_len

FONT_SIZE = 12
CELL = 7.3
"""The width of a character. No common monospace font is wider, so we can measure without one."""
LINE = 15


class Bounds(NamedTuple):
    left: int
    top: int
    right: int
    bottom: int

    def meets(self, other: "Bounds") -> bool:
        return (
            self.left <= other.right
            and other.left <= self.right
            and self.top <= other.bottom
            and other.top <= self.bottom
        )


@dataclass(frozen=True, slots=True)
class Shape:
    """Something drawn. `role` is its SVG class, which decides how it looks."""

    role: str
    bounds: Bounds


class Box(Shape):
    pass


class Dot(Shape):
    pass


@dataclass(frozen=True, slots=True)
class Text(Shape):
    text: str


@dataclass(frozen=True, slots=True)
class Line(Shape):
    points: tuple[tuple[int, int], ...]


@dataclass(slots=True)
class Group:
    role: str
    data: dict[str, str] = field(default_factory=dict)
    title: str = ""
    parts: list["Shape | Group"] = field(default_factory=list)

    def add(self, *parts: "Shape | Group") -> None:
        self.parts += parts

    def shapes(self) -> Iterator[Shape]:
        for part in self.parts:
            if isinstance(part, Group):
                yield from part.shapes()
            else:
                yield part

    def bounds(self) -> Bounds:
        lefts, tops, rights, bottoms = zip(*(shape.bounds for shape in self.shapes()), strict=True)
        return Bounds(min(lefts), min(tops), max(rights), max(bottoms))


def width_of(text: str) -> int:
    return ceil(cell_len(text) * CELL)


def label(role: str, left: int, top: int, text: str) -> Text:
    return Text(role, Bounds(left, top, left + width_of(text), top + LINE), text)


def paragraph(role: str, left: int, top: int, lines: list[str]) -> list[Text]:
    return [label(role, left, top + row * LINE, text) for row, text in enumerate(lines)]


def line(role: str, *points: tuple[int, int]) -> Line:
    xs, ys = zip(*points, strict=True)
    return Line(role, Bounds(min(xs), min(ys), max(xs), max(ys)), points)


def wire(*points: tuple[int, int]) -> Line:
    return line("wire", *points)


def dot(role: str, x: int, y: int, radius: int) -> Dot:
    return Dot(role, Bounds(x - radius, y - radius, x + radius, y + radius))


def arrowhead(x: int, y: int, dx: int, dy: int) -> Line:
    """An arrowhead with its tip at (x, y), pointing along the unit vector (dx, dy)."""
    back_x, back_y = x - 9 * dx, y - 9 * dy
    corners = (back_x - 4 * dy, back_y - 4 * dx), (back_x + 4 * dy, back_y + 4 * dx)
    return line("arrow", (x, y), *corners)
