import re
from pathlib import Path

from prometheus_client import generate_latest

from graph.copying import replace
from stepchord.flower.metrics import PlantCollector
from store import keys
from store.archive.registration import register
from store.jobs import deadlines
from store.monitoring import counters, presence
from store.monitoring.presence import Presence
from store.stations import notices
from tests.flower.support import TWO_STEPS, Job, samples


def scrape(engine):
    return samples(generate_latest(PlantCollector(engine.db)).decode())


def test_jobs_queues_and_times(engine):
    job = Job(engine, "s", TWO_STEPS)
    Job(engine, "s", TWO_STEPS, "K")
    seen = scrape(engine)
    jobs = {key[1]: n for key, n in seen.items() if key[0] == "stepchord_jobs" and n}
    assert jobs == {"running": 1, "allowed_ready": 1}
    assert (seen["stepchord_task_queue_depth", "s"], seen["stepchord_outbox_depth", "s"]) == (1, 0)
    job.begin("A")
    assert scrape(engine)["stepchord_outbox_depth", "s"] == 1

    job.reply("A", error="jammed")
    engine.transact(lambda unit: counters.count_reaction(unit, "s", 30))
    seen = scrape(engine)
    assert seen["stepchord_jobs", "aborted", "s"] == 1
    assert seen["stepchord_outcomes_total", "equipment_error", "s"] == 1
    assert (seen["stepchord_errors_total", "s"], seen["stepchord_timeouts_total", "s"]) == (1, 0)
    assert seen["stepchord_step_seconds_count", "s"] == 1
    buckets = [seen["stepchord_reaction_seconds_bucket", le, "s"] for le in ("0.025", "0.05")]
    assert (buckets, seen["stepchord_reaction_seconds_sum", "s"]) == ([0, 1], 0.03)


def test_signs_of_trouble(engine):
    odd = 'li"ne\\\n1'
    job = Job(engine, odd, TWO_STEPS)
    Job(engine, "calm", TWO_STEPS)

    def trouble(unit):
        unit.save_station(replace(unit.station(odd), halted="a stop failed"))
        unit.write("ZADD", keys.overdue(odd), unit.now.steady - 60_000, job.id)
        deadlines.place(unit, deadlines.Kind.TIMER, job.id, unit.now.steady - 600_000)
        notices.add(unit, odd, notices.Kind.UNMATCHED, "nobody waits")
        notices.add(unit, odd, notices.Kind.WARNING, "a signal was ignored")

    engine.transact(trouble)
    for each in (Presence("worker", ("calm",)), Presence("mes")):
        presence.announce(engine.db.redis, each)
    seen = scrape(engine)
    for metric in ("stepchord_halted", "stepchord_cut_off"):
        assert (seen[metric, odd], seen[metric, "calm"]) == (1, 0)
    assert seen["stepchord_notices_total", "unmatched", odd] == 1
    assert seen["stepchord_notices_total", "warning", odd] == 1
    assert 600 <= seen[("stepchord_sweeper_lag_seconds",)] < 660
    assert [seen["stepchord_processes", role] for role in ("worker", "mes", "beat")] == [1, 1, 0]
    assert [seen["stepchord_station_processes", "worker", s] for s in (odd, "calm")] == [0, 1]


def test_a_damaged_station_hides_no_other(engine):
    for station in ("a", "b"):
        Job(engine, station, TWO_STEPS)
    engine.db.redis.hset(keys.station("a"), "record", "?")
    assert [key[1] for key in scrape(engine) if key[0] == "stepchord_halted"] == ["b"]


def test_the_manual_lists_every_metric(engine):
    register(engine.db, "archive-1", "sqlite:///archive.sqlite", 10)
    text = generate_latest(PlantCollector(engine.db)).decode()
    manual = (Path(__file__).parents[2] / "docs" / "flower.md").read_text()
    listed = re.findall(r"^\| `(stepchord_\w+)`", manual, re.MULTILINE)
    assert sorted(listed) == sorted(re.findall(r"^# TYPE (\w+)", text, re.MULTILINE))
