"""Stations at a glance, and one job as it stands."""

import msgspec
import pytest

from engine.configuration import set_limits
from stepchord.operating import overview as overview_view
from stepchord.operating.acts import release
from stepchord.operating.job import job_view
from stepchord.operating.overview import notices, overview
from stepchord.operating.values import Value
from store import keys
from store.monitoring import overview as stored_overview
from store.monitoring import presence
from store.monitoring.presence import Presence
from tests.operating.floor import DOSE
from tests.support.core import recipe

ROLES = ("worker", "beat", "mes", "equipment", "publisher")


@pytest.fixture
def alive(floor):
    def announce(*roles, station=floor.station):
        for role in roles:
            presence.announce(floor.db.redis, Presence(role, (station,)))

    return announce


def test_a_station_lists_what_runs_and_counts_the_rest(floor):
    floor.submit(job_id="done").finish()
    floor.submit(job_id="now", parameters={"target": 60})
    floor.submit(job_id="stored", method="Store")
    floor.submit(job_id="next")
    floor.submit(job_id="urgent", priority=5)
    seen = floor.seen
    (line,) = seen.running
    assert (line.job_id, line.state_text, line.steps) == ("now", "Running", ("Heat",))
    assert line.key_parameter == Value("target", 60, "°C", None, 95, True, True)
    assert line.waits_for.action == "heat"
    assert [(each.job_id, each.waits_for.awaited) for each in seen.queued] == [
        ("urgent", "station"),
        ("next", "station"),
        ("stored", "start"),
    ]
    assert (seen.running_count, seen.queued_count, seen.finished_count) == (1, 3, 1)
    assert msgspec.json.encode(seen)


def test_only_listed_jobs_are_read_and_one_that_needs_an_operator_is_listed(floor, monkeypatch):
    floor.engine.transact(lambda unit: set_limits(unit, floor.station, {"max_running_jobs": 4}))
    jobs = [floor.submit(job_id=f"J{n}") for n in range(7)]
    held = max(jobs[:4], key=lambda job: job.id).reply(error="cold")
    monkeypatch.setattr(overview_view, "RUNNING_LISTED", 1)
    monkeypatch.setattr(overview_view, "QUEUED_LISTED_ALONE", 2)
    read, load = [], stored_overview.load
    monkeypatch.setattr(
        stored_overview, "load", lambda *given: read.append(given[1]) or load(*given)
    )
    seen = floor.seen
    assert [kind.__name__ for kind in read] == ["Station", "Run", "Run", "Run"]
    assert [(need.kind, need.run_id) for need in seen.needs] == [("held", held.id)]
    assert (seen.running_count, seen.queued_count) == (4, 3)
    held.call("Abort")
    assert not floor.db.redis.exists(keys.attention(floor.station))


def test_a_missing_process_is_named_as_the_cause(floor, alive):
    job = floor.submit(working=False)
    alive("worker", station="another")
    assert "No worker serves this station" in floor.seen.problems
    assert job.view.waits[0].cause == "No worker serves this station"
    alive("worker")
    assert job.view.waits[0].cause == ""
    assert job.work().view.waits[0].cause == floor.seen.cut_off != ""
    alive(*ROLES)
    assert (floor.seen.problems, job.view.waits[0].cause) == ((), "")


def test_a_station_is_cut_off_when_a_timeout_stays_unconfirmed(floor, alive):
    job, now = floor.submit(), floor.db.clock.now()
    alive(*ROLES)
    for age, cut_off in (0, False), (6_000, True):
        floor.db.redis.zadd(keys.overdue(floor.station), {job.id: now.steady - age})
        assert ("cut off" in floor.seen.cut_off) is cut_off


def test_a_job_says_what_it_waits_for_all_the_way(floor):
    job = floor.submit()
    (wait,) = job.view.waits
    assert (wait.awaited, wait.step, 30 < wait.seconds_left <= 60) == ("reply", "Heat", True)
    (wait,) = job.reply(celsius=71).view.waits
    assert (wait.transition, wait.values) == (0, {"celsius": 71, "target": 80})

    own, dose = job.act("set", name="target", value=70).view.scopes
    assert (dose.label, dose.parent, dose.parent_step) == ("dose/", own.id, "Dose")
    assert dose.actions_on == ("valve",)
    assert dose.variables == (Value("ml", 40, "ml", None, 100, True),)
    assert job.view.work_masters["dose"] == dose.digest != own.digest
    assert floor.seen.running[0].waits_for.action == "valve"

    (prompt,) = job.reply().reply().view.prompts
    assert (prompt.message, prompt.fields[0].max) == ("pH?", 14)
    assert [(need.kind, need.text) for need in floor.seen.needs] == [("prompt", "pH?")]


def test_what_is_unknown_or_damaged_hides_nothing_else(floor):
    damaged, _ = floor.submit(), floor.submit(job_id="sound")
    floor.db.redis.hset(keys.run(damaged.id), "record", "{")
    assert [line.job_id for line in floor.seen.queued] == ["sound"]
    assert job_view(floor.db, "nothing") is None
    assert overview(floor.db, ["nowhere"]).stations == ()


def test_a_failed_stop_command_halts_until_a_release_that_is_kept(floor):
    floor.submit(DOSE, parameters={"ml": 1}).reply().reply(error="stuck")
    queued = floor.submit(recipe("A"), job_id="next")
    assert [need.kind for need in floor.seen.needs] == ["halted"]
    assert queued.view.waits[0].awaited == "release"
    release(floor.engine, floor.station, "operator")
    assert queued.work().view.outcome == "completed"
    kept = {notice.kind: notice for notice in notices(floor.db, floor.station)}
    assert kept["released"].by == "operator"
    assert kept["stop_failed"].reason in kept["released"].reason
    assert sum(floor.seen.notice_counts.values()) == 1
