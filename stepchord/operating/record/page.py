"""The batch record as one page that needs nothing else, and prints well.

What a quality engineer signs comes first, and the details follow the signatures.
"""

from collections.abc import Iterable, Iterator, Sequence
from html import escape
from pathlib import Path

from graph.names import fold
from stepchord.operating.directions import isolated, markup
from stepchord.operating.record.contents import BatchRecord, Line, wall
from stepchord.operating.record.marks import Marks, marks_of
from stepchord.operating.record.numbers import amount, duration
from stepchord.operating.record.plot import gaps, is_number, legend, plot
from stepchord.operating.record.summaries import (
    Clock,
    Row,
    act_rows,
    deviation_rows,
    material_rows,
    step_rows,
)
from stepchord.operating.record.trends import Trend
from stepchord.operating.values import Value
from stepchord.operating.wording import in_full, shown

_HEAD = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
"""
_STYLE = Path(__file__).with_name("page.css")
_CLASSES = {
    **dict.fromkeys(("No.", "Time", "Kind", "Use", "Start", "End", "Unit", ""), "short"),
    **dict.fromkeys(("Target", "Actual", "Difference", "%", "Duration"), "number"),
    **dict.fromkeys(("What", "Why"), "text"),
}
_MATERIALS = (
    "Time",
    "Use",
    "Material",
    "Lot",
    "Target",
    "Actual",
    "Difference",
    "%",
    "Unit",
    "Step",
)
_DEVIATIONS = ("Time", "Kind", "Step", "What", "Who", "Why")
_JOURNAL = ("No.", "Time", "Kind", "Step", "What")
_SIGNATURES = [(role, "", "", "") for role in ("Made by", "Reviewed by")]


def page(record: BatchRecord, *, journal: bool = False) -> str:
    """The page of a record that was made with `isolated` as its quoting."""
    clock, lacks = _clock(record), markup(" ".join(record.incomplete))
    recipes = [(each.work_master, each.version) for each in (record.recipe, *record.sub_recipes)]
    steps, acts = step_rows(record.steps, clock), act_rows(record.journal, clock)
    lost = [_line(each) for each in record.superseded]
    parts = (
        f"<style>\n{_STYLE.read_text()}{_footer(record)}</style>",
        f"<title>{escape(f'Batch record of {record.job_id}')}</title>",
        f"<h1>Batch record of {markup(isolated(record.job_id))}</h1>",
        f'<p class="incomplete"><b>This record is incomplete.</b> {lacks}</p>' if lacks else "",
        _facts(record),
        _section("Materials", _MATERIALS, material_rows(record.materials, clock)),
        _section("Deviations", _DEVIATIONS, deviation_rows(record.deviations, clock)),
        *_trends(record),
        '<section class="signatures">',
        _section("Signatures", ("", "Name", "Date", "Signature"), _SIGNATURES),
        "</section>",
        _section(
            "Parameters and last values", ("Name", "At the start", "Last", "Unit"), _values(record)
        ),
        _section("Steps", ("Step", "Start", "End", "Duration", "Ending"), steps),
        _section("Prompts, and acts of operators and the MES", ("Time", "Who", "What"), acts),
        _section("Recipe, then sub-recipes", ("Work Master", "Version (content hash)"), recipes),
        _section("Entries that Redis lost", _JOURNAL, lost) if lost else "",
        _section("Journal", _JOURNAL, map(_line, record.journal))
        if journal
        else f'<p class="note">The journal\'s {len(record.journal):,} entries are left out.</p>',
    )
    return _HEAD + "\n".join(parts) + "\n</html>\n"


def _clock(record: BatchRecord) -> Clock:
    """How the tables write a time. It has its date, unless that is the day of the start."""
    day = (record.started or "")[:10]
    return lambda time: (time[11:19] if time[:10] == day else _dated(time)) if time else ""


def _dated(time: str | None) -> str:
    return time[:19].replace("T", " ") if time else ""


def _footer(record: BatchRecord) -> str:
    """The style that names the batch on each printed page. Users' text in it is all escapes."""
    text = f"{isolated(record.job_id[:60])} · {record.station[:40]} · run {record.run_id}"
    escaped = "".join(f"\\{ord(each):06x}" for each in text.replace(" ", "\u00a0"))
    box = f'content: "{escaped}"; font: 7.5pt system-ui, sans-serif;'
    return f"@page {{ @bottom-left {{ {box} }} }}\n"


def _facts(record: BatchRecord) -> str:
    keys = [each for each in record.variables or record.parameters if each.key]
    start, end = record.started, record.ended
    short = [
        ("Formula", record.recipe.work_master),
        ("Formula version", record.version),
        *((each.name, _key(each)) for each in keys),
        ("Station", record.station),
        ("Outcome", record.outcome),
        ("State", record.state),
        ("Started (UTC)", _dated(start)),
        ("Ended (UTC)", _dated(end)),
        ("Duration", duration((wall(end) - wall(start)) / 1000) if start and end else ""),
        ("Run", record.run_id),
        ("Exported (UTC)", _dated(record.exported)),
    ]
    cells = [_cell(name) + _cell(text) for name, text in short if text]
    cells += [_cell("") * 2] * (len(cells) % 2)
    rows = ["".join(cells[first : first + 2]) for first in range(0, len(cells), 2)]
    long = ("Recipe", record.description), ("Reason", record.reason)
    rows += [_cell(name) + _cell(text, 'colspan="3"') for name, text in long if text]
    return f'<table class="facts">{"".join(f"<tr>{row}</tr>" for row in rows)}</table>'


def _trends(record: BatchRecord) -> Iterator[str]:
    if not (record.trends and record.started):
        return
    marks = marks_of(record, record.started)
    key = "Holds and pauses are shaded. A red bar marks where a signal was unknown."
    short = f" Short steps: {', '.join(names)}." if (names := legend(marks)) else ""
    yield f'<h2>Trends</h2>\n<p class="note">{markup(key + short)}</p>'
    for trend in record.trends:
        name = isolated(trend.signal) + (f" ({isolated(trend.unit)})" if trend.unit else "")
        caption = f"<b>{markup(name)}</b> {'; '.join(_extremes(trend, marks))}"
        yield f"<figure><figcaption>{caption}</figcaption>{plot(trend, marks)}</figure>"


def _extremes(trend: Trend, marks: Marks) -> Iterator[str]:
    if numbers := [point.value for point in trend.points if is_number(point.value)]:
        yield f"lowest {amount(min(numbers))}, highest {amount(max(numbers))}"
    about = "about " if any(point.skipped for point in trend.points) else ""
    if unknown := sum(gap.end - gap.start for gap in gaps(trend, marks)):
        yield f"unknown for {about}{duration(unknown / 1000)}"


def _values(record: BatchRecord) -> Iterator[Row]:
    first = {fold(each.name): each for each in record.parameters}
    last = {fold(each.name): each for each in record.variables}
    for key, each in (first | last).items():
        yield each.name, _value(first.get(key)), _value(last.get(key)), each.unit


def _value(value: Value | None) -> str:
    if value is None:
        return ""
    return "unknown" if value.value is None else shown(isolated(value.value))


def _key(key: Value) -> str:
    text = isolated(key.value) if isinstance(key.value, str) else _value(key)
    return f"{text} {key.unit}".rstrip()


def _line(line: Line) -> Row:
    text = in_full(line.kind, line.text, line.who, isolated(line.data))
    return str(line.number), line.time, line.kind, line.step, text


def _section(title: str, columns: Sequence[str], rows: Iterable[Row]) -> str:
    classes = [f'class="{_CLASSES.get(column, "name")}"' for column in columns]
    head = "".join(f"<th {kind}>{name}</th>" for kind, name in zip(classes, columns, strict=True))
    remark = [f'class="remark" colspan="{len(columns)}"']
    cells = ("".join(map(_cell, row, classes if row[1:] else remark)) for row in rows)
    body = "\n".join(f"<tr>{each}</tr>" for each in cells)
    table = f"<table><thead><tr>{head}</tr></thead><tbody>\n{body}\n</tbody></table>"
    return f"<h2>{title}</h2>\n" + (table if body else "<p>None.</p>")


def _cell(text: str, attributes: str = "") -> str:
    return f'<td dir="auto" {attributes}>{markup(text)}</td>'
