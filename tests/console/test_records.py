"""Searching in the console, and records that only the archive has."""

from datetime import date

import pytest

from engine.apply import Engine
from graph.job.inputs import Signal
from store.archive import backlog
from store.archive.location import default_url
from tests.archive.shop import mixing
from tests.console.screen import expect
from tests.operating.floor import Floor
from tests.support.core import push
from tests.support.waiting import until

pytestmark = [pytest.mark.browser, pytest.mark.slow]


def test_a_reason_reaches_the_record_which_is_found_by_its_lot_after_redis_is_lost(screen, site):
    site.configure(archive_url=default_url(site.settings.data_dir))
    site.spawn("archiver").wait_ready()
    engine = Engine(site.settings)
    data = mixing("S-20417", waits=True)
    data["actions"].append(push("label", "B", "P", on_error="hold"))
    job = Floor(engine, "tank-1").submit(data, job_id="B-7", parameters={"lot": "SY-7"})
    Floor(engine, "tank-2").submit(mixing("other"), job_id="B-8")
    Floor(engine, "tank-2").submit(mixing("S-20417", waits=True), job_id="B-9")
    screen.open("job", run=job.id)
    screen.press("Set lot")
    screen.page.get_by_label("Value").fill("SY-8")
    screen.page.get_by_label("Reason (optional)").fill("misread")
    screen.press("Set variable")
    until(lambda: job.run.variables["lot"] == "SY-8")
    job.feed(Signal({"heat": 60})).reply("no paper")
    screen.press("Skip")
    screen.page.get_by_label("Reason (optional)").fill("by hand")
    screen.press("Skip action")
    until(lambda: job.run.ended and not backlog.lag(engine.db).journal)
    engine.db.redis.flushall()

    screen.open()
    screen.follow("Find a batch")
    found = screen.card("Finished jobs").locator("tbody tr")
    expect(found).to_have_count(3)
    screen.page.get_by_role("searchbox").fill("s-204")
    screen.page.get_by_label("To", exact=True).fill(date.today().isoformat())
    screen.press("Find")
    expect(found).to_have_count(2)
    expect(found.filter(has_text="B-9")).to_contain_text("Lost")
    page = screen.page.request.get(screen.api("record", run=job.id, format="html")).text()
    assert ">misread<" in page and ">by hand<" in page and "<h2>Journal" not in page

    screen.follow("B-9")
    screen.shows("Redis lost the job before it ended")
    screen.page.go_back()
    screen.follow("B-7")
    screen.shows("Replay of B-7")
    screen.shows_step("B", "done")
    with screen.page.expect_popup() as printable:
        screen.follow("With journal")
    expect(printable.value.get_by_role("heading", name="Journal")).to_be_visible()
    printable.value.close()
    screen.follow("B-7")
    screen.shows_state("Completed")
