"""The materials of a batch, each with what was meant to be and what was."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

from graph.clock import timestamp
from graph.job import notes
from graph.job.material import Material, Use
from stepchord.operating.job_data import JobData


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


def materials_of(data: JobData) -> list[MaterialLine]:
    """If the journal's first entries are missing, they come from the run, without time and step."""
    if len(data.journal) < data.run.notes and data.run.materials:
        return [_line("", "", each) for each in data.run.materials] + _noted(data.superseded)
    return _noted([*data.superseded, *data.journal])


def _noted(entries: Iterable[notes.JournalEntry]) -> list[MaterialLine]:
    return [
        _line(timestamp(entry.at), entry.note.step, entry.note.material)
        for entry in sorted(entries, key=lambda entry: entry.at)
        if isinstance(entry.note, notes.MaterialRecorded)
    ]


def _line(time: str, step: str, used: Material) -> MaterialLine:
    difference = total([used.actual, None if used.target is None else -used.target])
    amounts = used.target, used.actual, difference
    return MaterialLine(time, step, used.use, used.material, used.lot, *amounts, used.unit)


def total(amounts: Iterable[float | None]) -> float | None:
    """The sum, or None if any is missing. It adds decimals, so 12.1 - 12 is 0.1."""
    result = Decimal()
    for amount in amounts:
        if amount is None:
            return None
        result += Decimal(repr(amount))
    return float(result)
