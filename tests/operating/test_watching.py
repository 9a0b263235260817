"""What the console's live pages read: operators' words, live values, passed steps and trends."""

from graph.job.inputs import Signal
from stepchord.console.recent import passed, trend
from tests.support.core import recipe

LOOP = recipe(
    "Fill Drain Done",
    "Fill>Drain if tank.level >= 10",
    "Drain>Fill if tank.level < 1",
    "Drain>Done if quit",
    signals=[{"name": "heat", "unit": "°C", "max": 120}, {"name": "tank"}],
    parameters=[{"name": "Lot", "default": "L-1"}],
)


def level(job, value):
    return job.feed(Signal({"tank": {"level": value}}))


def test_a_wait_keeps_its_exact_text_beside_the_operators_words(floor):
    job = level(floor.submit(LOOP), 4).feed(Signal({"heat": 500}))
    (wait,) = job.view.waits
    assert wait.text.endswith('"tank.level >= 10", which is false (tank.level = 4)')
    assert (wait.needed, job.view.lot) == ("Waiting for tank.level to reach 10", "L-1")
    values = {each.name: each for each in job.view.live_values}
    assert [name for name, each in values.items() if each.awaited] == ["tank.level"]
    assert 0 <= values["tank.level"].age_seconds < 60
    assert values["heat"].fault == "its last reading, 500, is above 120"


def test_a_station_features_its_job_until_that_ends(floor):
    hot = {"name": "hot", "condition": "NOT KNOWN(heat) OR heat < 95"}
    job = floor.submit({**LOOP, "guards": [{**hot, "message": "It is at ${heat} °C"}]})
    assert floor.seen.featured.run_id == job.id
    job.feed(Signal({"heat": 99})).feed(Signal({"heat": 80}))
    ready = "Ready for Resume: every guard is clear. (Earlier: It is at 99 °C)"
    assert floor.seen.featured.waits[0].needed == ready
    job.call("Abort")
    assert floor.seen.featured is None


def test_passed_steps_are_sent_once_each_and_then_only_the_new_ones(floor):
    job = floor.submit(LOOP)
    for value in 10, 0, 10:
        level(job, value)
    first = passed(job.db, job.id, "")
    assert [each.step for each in first] == ["Fill", "Drain"]
    assert passed(job.db, job.id, first[0].visit) == []
    level(job, 0)
    assert [each.step for each in passed(job.db, job.id, first[0].visit)] == ["Drain"]


def test_a_trend_follows_a_path_and_has_gaps_for_what_is_no_number(floor):
    job = floor.submit(LOOP)
    for value in 2, None, 3.5:
        level(job, value)
    points = trend(job.db, job.id, job.run.root.id, "Tank.level")
    assert [value for _, value in points] == [2, None, 3.5]
    assert trend(job.db, job.id, job.run.root.id, "other") == trend(job.db, "gone", "", "x") == []


def test_a_trend_starts_with_the_reading_that_the_job_was_started_with(floor):
    job = floor.submit(LOOP, method="Store").feed(Signal({"heat": 20})).call("Start")

    def values():
        return [value for _, value in trend(job.db, job.id, job.run.root.id, "heat")]

    assert values() == [20]
    job.feed(Signal({"heat": 21}))
    assert values() == [20, 21]
