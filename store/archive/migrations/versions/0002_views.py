"""Make the views for reports. A later migration may add a column to one, and never change one."""

from alembic import op

revision = "0002"
down_revision = "0001"


def _time(column: str) -> str:
    if op.get_bind().dialect.name == "sqlite":
        return f"strftime('%Y-%m-%d %H:%M:%f', {column} / 1000.0, 'unixepoch')"
    return f"to_timestamp({column} / 1000.0)"


def _json(column: str) -> str:
    """PostgreSQL's JSON cannot hold a NUL, so its escape becomes that of U+FFFD."""
    if op.get_bind().dialect.name == "sqlite":
        return column
    backslash, hidden = r"E'\\\\'", r"E'\\u005c'"
    without_nul = rf"replace(replace({column}, {backslash}, {hidden}), E'\\u0000', E'\\ufffd')"
    return f"CAST({without_nul} AS jsonb)"


def _superseded(table: str) -> str:
    return f"""EXISTS (
        SELECT 1 FROM archive_rewinds w
        WHERE w.run_id = {table}.run_id AND w.rewind > {table}.rewind
          AND w.first_note <= {table}.number)"""


def upgrade() -> None:
    job = "j.run_id, j.station, j.job_id"
    views = {
        "jobs": f"""
            SELECT {job}, j.work_master, j.formula_version, j.run_always,
                   CASE WHEN j.discarded IS NULL THEN j.state ELSE 'discarded' END AS state,
                   j.outcome, j.reason, {_time("j.started")} AS started_at,
                   {_time("j.ended")} AS ended_at, (j.ended - j.started) / 1000.0 AS seconds
            FROM archive_jobs j""",
        "parameters": f"""
            SELECT {job}, p.name, p.unit, p.is_key, p.initial, p.value, p.number
            FROM archive_parameters p JOIN archive_jobs j ON j.run_id = p.run_id""",
        "materials": f"""
            SELECT {job}, {_time("m.at")} AS at, m.step, m.action, m.material, m.lot, m.use,
                   m.target, m.actual, m.unit, {_superseded("m")} AS superseded
            FROM archive_materials m JOIN archive_jobs j ON j.run_id = m.run_id""",
        "journal": f"""
            SELECT {job}, n.number, {_time("n.at")} AS at, n.kind,
                   {_json("n.details")} AS details, {_superseded("n")} AS superseded
            FROM archive_journal n JOIN archive_jobs j ON j.run_id = n.run_id""",
        "readings": f"""
            SELECT {job}, {_time("r.at")} AS at, r.sub_recipe, r.name, r.number,
                   {_json("r.value")} AS value
            FROM archive_readings r JOIN archive_jobs j ON j.run_id = r.run_id""",
        "reading_gaps": f"""
            SELECT {job}, {_time("g.since")} AS since, {_time("g.until")} AS until
            FROM archive_gaps g JOIN archive_jobs j ON j.run_id = g.run_id""",
    }
    for name, query in views.items():
        op.get_bind().exec_driver_sql(f"CREATE VIEW {name} AS {query}")
