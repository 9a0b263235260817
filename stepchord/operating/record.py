"""The batch record as a file: a page to print, a table for a spreadsheet, or JSON."""

import csv
import io
from collections.abc import Iterator
from typing import Any

import msgspec

from graph.job.lifecycle import Refusal, ReturnStatus, invalid_request
from graph.names import quote
from stepchord.operating.batch import BatchRecord, batch_record
from stepchord.operating.printable import facts, page
from stepchord.operating.wording import shown
from store.monitoring import overview
from store.redis.database import Database

MEDIA_TYPES = {
    "html": "text/html; charset=utf-8",
    "csv": "text/csv; charset=utf-8",
    "json": "application/json",
}

_COLUMNS = ("section", "time", "kind", "step", "name", "value", "unit", "who", "text", "id")
_FORMULA = ("=", "+", "-", "@")


def export(db: Database, run_id: str, format: str) -> bytes:
    """A run's batch record as a file. Raises `Refusal` for an unknown format or an unknown run."""
    if format not in MEDIA_TYPES:
        message = f"there is no format {quote(format)}; choose {', '.join(MEDIA_TYPES)}"
        raise invalid_request(message)
    now, runs = overview.read_runs(db, [run_id])
    if run_id not in runs:
        message = "there is no such job, or its record has expired"
        raise Refusal(ReturnStatus.UNKNOWN_JOB, "unknown_job", message)
    record = batch_record(db, runs[run_id], now.wall)
    if format == "json":
        return msgspec.json.format(msgspec.json.encode(record)) + b"\n"
    return page(record).encode() if format == "html" else _table(record)


def _table(record: BatchRecord) -> bytes:
    """The record as CSV.

    It has a byte order mark, without which Excel does not take it for UTF-8.
    """
    text = io.StringIO()
    writer = csv.DictWriter(text, _COLUMNS, quoting=csv.QUOTE_NONNUMERIC)
    writer.writeheader()
    writer.writerows({name: _cell(each) for name, each in row.items()} for row in _rows(record))
    return text.getvalue().encode("utf-8-sig")


def _rows(record: BatchRecord) -> Iterator[dict[str, Any]]:
    for name, text in facts(record):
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
    for line in record.journal:
        where = {"time": line.time, "kind": line.kind, "step": line.step, "name": line.action}
        what = {"value": line.data, "who": line.who, "text": line.text, "id": line.id}
        yield {"section": "journal", **where, **what}


def _cell(value: Any) -> Any:
    """A value for a cell.

    Text that a spreadsheet would run as a formula gets an apostrophe first.
    """
    if value is None or type(value) in (int, float):
        return value
    text = value if isinstance(value, str) else shown(value)
    runs = text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(_FORMULA)
    return f"'{text}" if runs else text
