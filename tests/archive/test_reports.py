"""The views and the queries of the manual."""

from datetime import UTC, datetime

from graph.clock import wall_time
from tests.docs.pages import ROOT, blocks, quoted, table

PAGE = (ROOT / "docs/archive.md").read_text()


def test_the_manuals_views_and_queries(rig):
    first = rig.start("B-1", lot="L-1")
    rig.send(first, [20, None, 85.5])
    first.work().call("Clear")
    rig.start("B-2", lot="L-2").act("pause").call("Abort")
    rig.finish("B-3", lot="L-3", sugar_lot="S-8")
    rig.copy()

    with rig.archive.reading() as connection:
        for view, _, columns in table(PAGE, "View"):
            found = connection.exec_driver_sql(f"SELECT * FROM {quoted(view)[0]}").keys()
            assert list(found) == ["run_id", "station", "job_id", *quoted(columns)]
    assert [rig.sql(query) for query in blocks(PAGE, "sql")] == [
        [("L-1", 40.5, "kg"), ("L-2", 40.5, "kg")],
        [("tank-1", "aborted", 1), ("tank-1", "completed", 2)],
        [("B-2", "Pause", "operator"), ("B-2", "Abort", "mes")],
        [(20, 85.5)],
    ]
    ((ended, seconds),) = rig.sql("SELECT ended_at, seconds FROM jobs WHERE job_id = 'B-1'")
    if isinstance(ended, str):
        ended = datetime.fromisoformat(ended).replace(tzinfo=UTC)
    assert wall_time(ended) == first.run.ended
    assert float(seconds) == (first.run.ended - first.run.started) / 1000
