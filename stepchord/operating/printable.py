"""The batch record as one page that needs nothing else, and prints well."""

from collections.abc import Iterable, Sequence
from html import escape

from stepchord.operating.batch import BatchRecord, Line
from stepchord.operating.values import Value
from stepchord.operating.wording import in_full, shown

_HEAD = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<style>
@page { margin: 15mm; @bottom-right { content: counter(page) " / " counter(pages); } }
body { font: 10pt/1.35 system-ui, sans-serif; color: #000; max-width: 62rem; margin: 1.5rem auto; }
@media screen { body { padding: 0 1rem; } }
@media print { body { margin: 0; font-size: 8.5pt; } }
h1 { font-size: 1.7em; margin: 0 0 .5em; overflow-wrap: anywhere; }
h2 { font-size: 1.2em; margin: 1.3em 0 .3em; break-after: avoid; }
table { border-collapse: collapse; width: 100%; }
th, td { text-align: left; vertical-align: top; padding: .15em .9em .15em 0; }
th { border-bottom: 1.5px solid; white-space: nowrap; }
td { border-bottom: 1px solid #ccc; white-space: pre-wrap; unicode-bidi: isolate; }
td { overflow-wrap: anywhere; font-variant-numeric: tabular-nums; }
td.short { white-space: nowrap; }
td.name { min-width: 8em; }
tr { break-inside: avoid; }
.incomplete { border: 2px solid; padding: .5em .8em; }
</style>
"""
_SHORT = ("No.", "Time", "Kind", "Start", "End", "Seconds", "Ending")


def facts(record: BatchRecord) -> list[tuple[str, str]]:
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


def page(record: BatchRecord) -> str:
    title = escape(f"Batch record of {record.job_id}")
    lacks = escape(" ".join(record.incomplete))
    recipes = [(each.work_master, each.version) for each in (record.recipe, *record.sub_recipes)]
    steps = [(v.step, v.start, v.end, v.seconds, v.ending) for v in record.steps]
    acts = [(line.time, line.who, line.text) for line in record.journal if line.kind == "act"]
    guards = [(line.time, line.text) for line in record.journal if line.kind == "guard"]
    parts = (
        f"<title>{title}</title>\n<h1>{title}</h1>",
        f'<p class="incomplete"><b>This record is incomplete.</b> {lacks}</p>' if lacks else "",
        _table(("", ""), facts(record)),
        _section("Recipe, then sub-recipes", ("Work Master", "Version (content hash)"), recipes),
        _section("Parameters", ("Name", "Value", "Unit"), _values(record.parameters)),
        _section("Last values", ("Name", "Value", "Unit"), _values(record.variables)),
        _section("Steps", ("Step", "Start", "End", "Seconds", "Ending"), steps),
        _section("Acts of operators and the MES", ("Time", "Who", "What"), acts),
        _section("Guards", ("Time", "What"), guards) if guards else "",
        _section("Journal", ("No.", "Time", "Kind", "Step", "What"), [*map(_row, record.journal)]),
    )
    return _HEAD + "\n".join(parts) + "\n</html>\n"


def _values(values: Iterable[Value]) -> list[tuple[str, str, str]]:
    return [(v.name, "unknown" if v.value is None else shown(v.value), v.unit) for v in values]


def _row(line: Line) -> tuple[object, ...]:
    text = in_full(line.kind, line.text, line.who, line.data)
    return line.number, line.time, line.kind, line.step, text


def _section(title: str, columns: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    return f"<h2>{title}</h2>\n" + (_table(columns, rows) if rows else "<p>None.</p>")


def _table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def cell(column: str, value: object) -> str:
        text = "" if value is None else escape(str(value))
        return f'<td class="{"short" if column in _SHORT else "name"}">{text}</td>'

    head = "".join(f"<th>{column}</th>" for column in columns if column)
    body = "\n".join(f"<tr>{''.join(map(cell, columns, row))}</tr>" for row in rows)
    return f"<table><thead><tr>{head}</tr></thead><tbody>\n{body}\n</tbody></table>"
