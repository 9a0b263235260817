"""The batch record as a file: a page to print, a table for a spreadsheet, or JSON."""

import msgspec

from graph.job.lifecycle import Refusal, ReturnStatus, invalid_request
from graph.names import quote
from stepchord.operating.directions import isolated
from stepchord.operating.job_data import job_data
from stepchord.operating.record.contents import batch_record
from stepchord.operating.record.page import page
from stepchord.operating.record.table import table
from stepchord.operating.sources import Source, Sources

MEDIA_TYPES = {
    "html": "text/html; charset=utf-8",
    "csv": "text/csv; charset=utf-8",
    "json": "application/json",
}


def export(source: Source, run_id: str, format: str, journal: bool = False) -> bytes:
    """A run's batch record as a file. Raises `Refusal` for an unknown format or an unknown run.

    CSV and JSON always have the whole journal, and the page has it if `journal` is true.
    """
    if format not in MEDIA_TYPES:
        message = f"there is no format {quote(format)}; choose {', '.join(MEDIA_TYPES)}"
        raise invalid_request(message)
    if (data := job_data(Sources.of(source), run_id)) is None:
        message = "there is no such job, or its record has expired"
        raise Refusal(ReturnStatus.UNKNOWN_JOB, "unknown_job", message)
    if format == "html":
        return page(batch_record(data, isolated), journal=journal).encode()
    if format == "csv":
        return table(batch_record(data))
    return msgspec.json.format(msgspec.json.encode(batch_record(data))) + b"\n"
