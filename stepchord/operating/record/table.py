"""The batch record as CSV, for a spreadsheet: one fact in each row, under its `section`."""

import csv
import io
from collections.abc import Iterator
from itertools import chain
from typing import Any

from stepchord.operating.record.contents import BatchRecord
from stepchord.operating.record.deviations import aftermath
from stepchord.operating.wording import shown

_COLUMNS = ("section", "time", "kind", "step", "name", "value", "unit", "who", "text", "id")
_FORMULA = ("=", "+", "-", "@")


def table(record: BatchRecord) -> bytes:
    """The record as CSV.

    It has a byte order mark, without which Excel does not take it for UTF-8.
    """
    text = io.StringIO()
    writer = csv.DictWriter(text, _COLUMNS, quoting=csv.QUOTE_NONNUMERIC)
    writer.writeheader()
    rows = chain(_rows(record), _materials(record), _deviations(record), _readings(record))
    writer.writerows({name: _cell(each) for name, each in row.items()} for row in rows)
    return text.getvalue().encode("utf-8-sig")


def _rows(record: BatchRecord) -> Iterator[dict[str, Any]]:
    for name, text in _facts(record):
        yield {"section": "job", "name": name, "value": text}
    for sentence in record.incomplete:
        yield {"section": "incomplete", "text": sentence}
    for section, recipes in ("recipe", (record.recipe,)), ("sub-recipe", record.sub_recipes):
        for recipe in recipes:
            yield {"section": section, "name": recipe.work_master, "value": recipe.version}
    for section, values in ("parameter", record.parameters), ("variable", record.variables):
        for each in values:
            yield {"section": section, "name": each.name, "value": each.value, "unit": each.unit}
    for visit in record.steps:
        took = {"value": visit.seconds, "unit": "s", "text": visit.ending}
        yield {"section": "step", "time": visit.start, "step": visit.step, **took}
    for section, lines in ("journal", record.journal), ("superseded", record.superseded):
        for line in lines:
            where = {"time": line.time, "kind": line.kind, "step": line.step, "name": line.action}
            what = {"value": line.data, "who": line.who, "text": line.text, "id": line.id}
            yield {"section": section, **where, **what}


def _facts(record: BatchRecord) -> list[tuple[str, str]]:
    found = {
        "Job": record.job_id,
        "Station": record.station,
        "Run": record.run_id,
        "Formula version": record.version,
        "State": record.state,
        "Outcome": record.outcome,
        "Reason": record.reason,
        "Started": record.started,
        "Ended": record.ended,
        "Exported": record.exported,
    }
    return [(name, text) for name, text in found.items() if text]


def _materials(record: BatchRecord) -> Iterator[dict[str, Any]]:
    for each in record.materials:
        where = {"time": each.time, "kind": each.use, "step": each.step}
        what = {"name": each.material, "unit": each.unit, "id": each.lot}
        amounts = {"target": each.target, "actual": each.actual, "difference": each.difference}
        for name, amount in amounts.items():
            yield {"section": f"material {name}", **where, **what, "value": amount}


def _deviations(record: BatchRecord) -> Iterator[dict[str, Any]]:
    for each in record.deviations:
        where = {"time": each.time, "kind": each.kind, "step": each.step}
        what = {"name": each.what, "who": each.who, "text": each.why}
        yield {"section": "deviation", **where, **what}
        if each.seconds is not None:
            ending = {"value": each.seconds, "unit": "s", "who": each.ended_by}
            yield {"section": "deviation end", **where, **ending, "text": aftermath(each)}


def _readings(record: BatchRecord) -> Iterator[dict[str, Any]]:
    for trend in record.trends:
        for point in trend.points:
            what = {"name": trend.signal, "value": point.value, "unit": trend.unit}
            yield {"section": "reading", "time": point.time, **what}


def _cell(value: Any) -> Any:
    """A value for a cell.

    Text that a spreadsheet would run as a formula gets an apostrophe first.
    """
    if value is None or type(value) in (int, float):
        return value
    text = value if isinstance(value, str) else shown(value)
    runs = text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(_FORMULA)
    return f"'{text}" if runs else text
