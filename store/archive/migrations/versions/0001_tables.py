"""Make the tables."""

import secrets

from alembic import op
from sqlalchemy import BigInteger, Boolean, Column, Double, LargeBinary, Text, text

revision = "0001"
down_revision = None

BYTEWISE = Text().with_variant(Text(collation="C"), "postgresql")
KEYS_ONLY = text("term IS NOT NULL")


def _run_id() -> Column[str]:
    return Column("run_id", BYTEWISE, primary_key=True)


def _key(name: str) -> Column[int]:
    return Column(name, BigInteger, primary_key=True, autoincrement=False)


def upgrade() -> None:
    archive = op.create_table(
        "archive_self",
        Column("id", Text, primary_key=True),
        Column("batches", BigInteger, nullable=False),
        Column("taken_over", Text, nullable=False),
    )
    op.bulk_insert(archive, [{"id": secrets.token_hex(8), "batches": 0, "taken_over": ""}])
    op.create_table(
        "archive_jobs",
        _run_id(),
        Column("station", BYTEWISE, nullable=False),
        Column("job_id", Text, nullable=False),
        Column("job_term", BYTEWISE, nullable=False),
        Column("serial", BigInteger, nullable=False),
        Column("work_master", Text, nullable=False),
        Column("work_master_term", BYTEWISE, nullable=False),
        Column("formula_version", Text, nullable=False),
        Column("run_always", Boolean, nullable=False),
        Column("state", Text, nullable=False),
        Column("outcome", Text),
        Column("reason", Text, nullable=False),
        Column("started", BigInteger),
        Column("ended", BigInteger),
        Column("at", BigInteger, nullable=False),
        Column("finished", Boolean, nullable=False),
        Column("discarded", BigInteger),
    )
    op.create_index("archive_jobs_by_job_id", "archive_jobs", ["job_term", "at", "run_id"])
    op.create_index("archive_jobs_by_station", "archive_jobs", ["station", "at", "run_id"])
    op.create_index("archive_jobs_by_time", "archive_jobs", ["at", "run_id"])
    op.create_index(
        "archive_jobs_by_work_master", "archive_jobs", ["work_master_term", "at", "run_id"]
    )
    op.create_table(
        "archive_records",
        _run_id(),
        _key("rewind"),
        Column("notes", BigInteger, nullable=False),
        Column("record", Text, nullable=False),
    )
    op.create_table(
        "archive_recipes",
        Column("digest", Text, primary_key=True),
        Column("recipe", Text, nullable=False),
    )
    op.create_table(
        "archive_orders", _run_id(), _key("entry"), Column("sent", Text, nullable=False)
    )
    op.create_table(
        "archive_parameters",
        _run_id(),
        _key("position"),
        Column("name", Text, nullable=False),
        Column("unit", Text, nullable=False),
        Column("is_key", Boolean, nullable=False),
        Column("initial", Text),
        Column("value", Text),
        Column("number", Double),
        Column("term", BYTEWISE),
    )
    op.create_index(
        "archive_parameters_by_key",
        "archive_parameters",
        ["term", "run_id"],
        sqlite_where=KEYS_ONLY,
        postgresql_where=KEYS_ONLY,
    )
    op.create_table(
        "archive_journal",
        _run_id(),
        _key("number"),
        _key("rewind"),
        Column("at", BigInteger, nullable=False),
        Column("kind", Text, nullable=False),
        Column("details", Text, nullable=False),
    )
    op.create_table(
        "archive_rewinds",
        _run_id(),
        _key("rewind"),
        Column("first_note", BigInteger, nullable=False),
    )
    op.create_table(
        "archive_visits",
        _run_id(),
        _key("number"),
        _key("rewind"),
        Column("after_note", BigInteger, nullable=False),
        Column("visit", Text, nullable=False),
    )
    op.create_table(
        "archive_materials",
        _run_id(),
        _key("number"),
        _key("rewind"),
        Column("at", BigInteger, nullable=False),
        Column("step", Text, nullable=False),
        Column("action", Text, nullable=False),
        Column("material", Text, nullable=False),
        Column("lot", Text, nullable=False),
        Column("term", BYTEWISE, nullable=False),
        Column("use", Text, nullable=False),
        Column("target", Double),
        Column("actual", Double),
        Column("unit", Text, nullable=False),
    )
    op.create_index("archive_materials_by_lot", "archive_materials", ["term", "run_id"])
    op.create_table(
        "archive_readings",
        _run_id(),
        _key("entry"),
        _key("position"),
        Column("at", BigInteger, nullable=False),
        Column("after_note", BigInteger, nullable=False),
        Column("sub_recipe", Text, nullable=False),
        Column("name", Text, nullable=False),
        Column("value", Text, nullable=False),
        Column("number", Double),
        Column("skipped", BigInteger, nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_table("archive_gaps", _run_id(), _key("since"), _key("until"))
    op.create_table("archive_pruned", _run_id())
    op.create_table(
        "archive_set_aside",
        _run_id(),
        Column("entry", Text, primary_key=True),
        Column("reason", Text, nullable=False),
        Column("content", LargeBinary, nullable=False),
    )
