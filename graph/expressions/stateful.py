"""The functions that remember: edges and IEC 61131-3's timers."""

from dataclasses import dataclass
from fractions import Fraction

from graph.expressions.operators import apply
from graph.expressions.terms import Line, Term


@dataclass(frozen=True, slots=True)
class Cell:
    """What one call of a stateful function remembers. This is a stored form."""

    level: bool | None = None
    """The last known value of its input. If there has been none, that counts as false."""
    since: int | None = None
    """The chart time at which a timer started, or at which a nested edge was seen."""
    pending: bool = False
    """An edge was seen and has not yet been reported."""


Memory = tuple[Cell, ...]


def _is_edge(name: str, cell: Cell | None, level: bool | None) -> bool:
    if cell is None:
        return False
    if name == "RISING":
        return level is True and cell.level is not True
    return level is False and cell.level is True


def _last_known(cell: Cell | None, level: bool | None) -> bool | None:
    return cell.level if cell and level is None else level


def _pulse(seen: bool, level: bool | None) -> Term:
    return Term(True, 1) if seen else Term(None if level is None else False)


def latched_edge(
    name: str, cell: Cell | None, level: bool | None, *, consume: bool
) -> tuple[Term, Cell]:
    """RISING or FALLING in a condition. The edge is kept until it has been reported once."""
    seen = _is_edge(name, cell, level) or (cell is not None and cell.pending)
    return _pulse(seen, level), Cell(_last_known(cell, level), pending=seen and not consume)


def passing_edge(name: str, cell: Cell | None, level: bool | None, now: int) -> tuple[Term, Cell]:
    """RISING or FALLING inside another timer or edge. There the edge lasts for one millisecond."""
    seen = _is_edge(name, cell, level) or (cell is not None and cell.since == now)
    return _pulse(seen, level), Cell(_last_known(cell, level), now if seen else None)


def timer(name: str, cell: Cell, level: bool | None, preset: Term, now: int) -> tuple[Term, Cell]:
    """The output of a TON, TOF or TP for this input, and what the timer remembers afterwards."""

    def running(since: int) -> Term:
        return apply("<", [Term(Line(Fraction(now - since, 1000), Fraction(1))), preset])

    since = cell.since
    if name == "TON":
        if not level:
            return Term(level), Cell(level)
        since = now if since is None else since
        return apply("NOT", [running(since)]), Cell(level, since)

    if since is not None and running(since).value is False:
        since = None
    if name == "TOF":
        if level is None:
            return Term(None), cell
        if level:
            return Term(True), Cell(level)
        since = now if cell.level else since
    elif level and not cell.level and since is None:
        since = now
    if since is None or (output := running(since)).value is False:
        return Term(None if level is None else False), Cell(_last_known(cell, level))
    return output, Cell(_last_known(cell, level), since)
