"""The materials of a batch, each with what was meant to be and what was."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal

from graph.clock import timestamp
from graph.job import notes
from graph.job.material import Use


@dataclass(frozen=True, slots=True)
class MaterialLine:
    """What one `material` action recorded."""

    time: str
    step: str
    use: Use
    material: str
    lot: str
    target: float | None
    actual: float | None
    difference: float | None
    """The actual less the target."""
    unit: str


def materials_in(journal: Iterable[notes.JournalEntry]) -> Iterator[MaterialLine]:
    for entry in journal:
        if isinstance(note := entry.note, notes.MaterialRecorded):
            used = note.material
            less = None if used.target is None else -used.target
            amounts = used.target, used.actual, total([used.actual, less])
            where = timestamp(entry.at), note.step
            yield MaterialLine(*where, used.use, used.material, used.lot, *amounts, used.unit)


def total(amounts: Iterable[float | None]) -> float | None:
    """The sum, or None if any is missing. It adds decimals, so 12.1 - 12 is 0.1."""
    result = Decimal()
    for amount in amounts:
        if amount is None:
            return None
        result += Decimal(repr(amount))
    return float(result)
