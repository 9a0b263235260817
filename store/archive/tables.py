"""The archive's tables. Reports use the views instead, which stay as they are when these change.

Times are wall times in milliseconds. A column of JSON has a value exactly, and a column of plain
text has it as `cells.plain` gives it. A `term` is what `cells.term` makes of a name, for searches.

Rows are only added, but for those of `archive`, `jobs`, `parameters` and `records`, which say how
things stand. There are no foreign keys, since a run's notes may arrive before its record.

If Redis goes back in time, a run uses some numbers of its journal again, for other notes. Both are
kept: `rewind` counts how often that had happened to the run, and `superseded` tells them apart.
"""

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    ColumnElement,
    Double,
    Index,
    LargeBinary,
    MetaData,
    Table,
    Text,
    exists,
    text,
)

metadata = MetaData()

_BYTEWISE = Text().with_variant(Text(collation="C"), "postgresql")
"""Text that sorts alike in both databases, so that a range of an index finds a prefix."""


def _run_id() -> Column[str]:
    return Column("run_id", _BYTEWISE, primary_key=True)


def _key(name: str) -> Column[int]:
    return Column(name, BigInteger, primary_key=True, autoincrement=False)


archive = Table(
    "archive_self",
    metadata,
    Column("id", Text, primary_key=True),  # Random. There is one row.
    Column("batches", BigInteger, nullable=False),  # How many batches have been written.
    Column("taken_over", Text, nullable=False),  # The registration whose takeover is done.
)

jobs = Table(
    "archive_jobs",
    metadata,
    _run_id(),
    Column("station", _BYTEWISE, nullable=False),
    Column("job_id", Text, nullable=False),
    Column("job_term", _BYTEWISE, nullable=False),
    Column("serial", BigInteger, nullable=False),
    Column("work_master", Text, nullable=False),
    Column("work_master_term", _BYTEWISE, nullable=False),
    Column("formula_version", Text, nullable=False),
    Column("run_always", Boolean, nullable=False),
    Column("state", Text, nullable=False),  # A value of `State`.
    Column("outcome", Text),
    Column("reason", Text, nullable=False),
    Column("started", BigInteger),
    Column("ended", BigInteger),
    Column("at", BigInteger, nullable=False),  # Its end, else its start, else its last change.
    Column("finished", Boolean, nullable=False),  # It is at rest, or was discarded.
    Column("discarded", BigInteger),  # When `job discard` removed it. Its state is from before.
    Index("archive_jobs_by_time", "at", "run_id"),
    Index("archive_jobs_by_station", "station", "at", "run_id"),
    Index("archive_jobs_by_job_id", "job_term", "at", "run_id"),
    Index("archive_jobs_by_work_master", "work_master_term", "at", "run_id"),
)

records = Table(
    "archive_records",
    metadata,
    _run_id(),
    _key("rewind"),  # The highest has the run as it last was.
    Column("notes", BigInteger, nullable=False),  # The run's `notes`.
    Column("record", Text, nullable=False),  # For `format.load`, as a `Run`.
)

recipes = Table(
    "archive_recipes",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("recipe", Text, nullable=False),  # For `format.load`, as a `Recipe`.
)

orders = Table(
    "archive_orders",
    metadata,
    _run_id(),
    _key("entry"),  # An Update adds a row with a higher one.
    Column("sent", Text, nullable=False),  # For `format.load`, as a dict.
)

parameters = Table(
    "archive_parameters",
    metadata,
    _run_id(),
    _key("position"),
    Column("name", Text, nullable=False),
    Column("unit", Text, nullable=False),
    Column("is_key", Boolean, nullable=False),
    Column("initial", Text),  # What the job started with, as plain text.
    Column("value", Text),  # What it had last.
    Column("number", Double),  # The same, if it is a number.
    Column("term", _BYTEWISE),  # Only a key parameter that has a value has one.
    Index(
        "archive_parameters_by_key",
        "term",
        "run_id",
        sqlite_where=text("term IS NOT NULL"),
        postgresql_where=text("term IS NOT NULL"),
    ),
)

journal = Table(
    "archive_journal",
    metadata,
    _run_id(),
    _key("number"),
    _key("rewind"),
    Column("at", BigInteger, nullable=False),
    Column("kind", Text, nullable=False),
    Column("details", Text, nullable=False),  # JSON. With the three above, a `StoredNote`.
)

rewinds = Table(
    "archive_rewinds",
    metadata,
    _run_id(),
    _key("rewind"),
    Column("first_note", BigInteger, nullable=False),  # The first number that was used again.
)

visits = Table(
    "archive_visits",
    metadata,
    _run_id(),
    _key("number"),
    _key("rewind"),
    Column("after_note", BigInteger, nullable=False),  # The last note of its commit, or 0.
    Column("visit", Text, nullable=False),  # For `format.load`, as a `StepRecord`.
)

materials = Table(
    "archive_materials",
    metadata,
    _run_id(),
    _key("number"),  # That of its note.
    _key("rewind"),
    Column("at", BigInteger, nullable=False),
    Column("step", Text, nullable=False),
    Column("action", Text, nullable=False),
    Column("material", Text, nullable=False),
    Column("lot", Text, nullable=False),
    Column("term", _BYTEWISE, nullable=False),  # Of the lot.
    Column("use", Text, nullable=False),  # A value of `Use`.
    Column("target", Double),
    Column("actual", Double),
    Column("unit", Text, nullable=False),
    Index("archive_materials_by_lot", "term", "run_id"),
)

readings = Table(
    "archive_readings",
    metadata,
    _run_id(),
    _key("entry"),  # With `position`, the order in which they were applied.
    _key("position"),
    Column("at", BigInteger, nullable=False),
    Column("after_note", BigInteger, nullable=False),
    Column("sub_recipe", Text, nullable=False),
    Column("name", Text, nullable=False),
    Column("value", Text, nullable=False),  # JSON, in which null is unknown.
    Column("number", Double),  # The same, if it is a number. True and false are 1 and 0.
    Column("skipped", BigInteger, nullable=False),  # As in `Point`.
    sqlite_with_rowid=False,
)

gaps = Table(
    "archive_gaps",  # Spells of which the archive has only a run's thinned readings, if any.
    metadata,
    _run_id(),
    _key("since"),
    _key("until"),
)

pruned = Table("archive_pruned", metadata, _run_id())
"""The runs that were pruned, so that a later Clear does not bring a part of one back."""

set_aside = Table(
    "archive_set_aside",  # Entries that could not be read or written, as Redis had them.
    metadata,
    _run_id(),
    Column("entry", Text, primary_key=True),
    Column("reason", Text, nullable=False),
    Column("content", LargeBinary, nullable=False),
)

OF_A_RUN = (
    readings,
    gaps,
    journal,
    rewinds,
    visits,
    materials,
    orders,
    parameters,
    records,
    set_aside,
    jobs,
)


def superseded(table: Table) -> ColumnElement[bool]:
    """Whether Redis lost this row of `journal`, `materials` or `visits`, and the run went on anew.

    What it tells of may well have happened. A replay leaves it out, and a record should show it.
    """
    note = table.c.after_note if table is visits else table.c.number
    return exists().where(
        rewinds.c.run_id == table.c.run_id,
        rewinds.c.rewind > table.c.rewind,
        rewinds.c.first_note <= note,
    )
