"""What Celery and Redis do to the unwary. The traps of MQTT and Flower are tested with those."""

import time

import pytest

from engine.apply import Engine
from engine.celery import dispatch, names
from graph.job.effects import Leg
from graph.job.inputs import Reply
from store import keys
from tasks.beat import SweepScheduler
from tests.faults.job import assert_one_id_each
from tests.support.core import parallel, push, recipe
from tests.support.waiting import until
from tests.support.wire import Equipment, Mes

FORKED = recipe(
    "Init A B End",
    *("Init>Both", "Both>End"),
    branches=[parallel("Both", "A", "B")],
    actions=[push(name.lower(), name) for name in ("A", "B", "End")],
)
TIMED = recipe("A B", "A>B if A.T >= 0.3", actions=[push("a", "A"), push("b", "B")])


def finish_forked(mes, equipment, inside):
    equipment.reply(equipment.next_command("end"))
    assert mes.result("J").outcome == "completed"
    assert len(inside.notes("J", "joined")) == 1
    assert_one_id_each(equipment, ("a", "b", "end"))


def test_a_task_lost_from_the_queue_and_one_sent_twice(site, mes, equipment, inside, station):
    site.start_all(without=("worker",))
    mes.store_recipe("wm", FORKED)
    mes.start("J", "wm")
    lost = until(lambda: inside.redis.rpop(names.station_queue(station)))
    site.start("worker")
    a, b = map(equipment.next_command, "ab")
    assert "its task was lost, and has been sent again" in site.log("beat")
    inside.redis.lpush(names.station_queue(station), lost)
    equipment.reply(a), equipment.reply(b)
    finish_forked(mes, equipment, inside)


def test_a_chords_keys_outlast_a_day_and_the_join_outlasts_them(site, mes, equipment, inside):
    site.start_all()
    mes.store_recipe("wm", FORKED)
    mes.start("J", "wm")
    a, b = map(equipment.next_command, "ab")
    equipment.reply(a)
    until(lambda: inside.redis.keys("celery-taskset-meta-*.j"))
    chord = inside.redis.keys("celery-taskset-meta-*")
    assert min(map(inside.redis.ttl, chord)) > 6 * 24 * 3600
    inside.redis.delete(*chord)
    equipment.reply(b)
    finish_forked(mes, equipment, inside)
    assert 'step="Both" its task was lost' in site.log("beat")


def test_a_member_reported_twice_counts_once(site, mes, equipment, inside):
    site.start_all(without=("beat",))
    mes.store_recipe("wm", FORKED)
    mes.start("J", "wm")
    a, b = map(equipment.next_command, "ab")
    site.stop("worker")
    engine = Engine(site.settings)

    def reply_and_report_again(command):
        applied = engine.apply(inside.run("J").id, Reply(command.id))
        (leg,) = (e.leg for e in applied.effects if isinstance(getattr(e, "leg", None), Leg))
        dispatch.report_leg(engine.app, applied.run, leg, 0)

    reply_and_report_again(a)
    assert inside.queued() == []
    reply_and_report_again(b)
    assert [task["task"] for task in inside.queued()] == [names.CONVERGE]
    site.start("worker")
    finish_forked(mes, equipment, inside)


@pytest.mark.slow
def test_two_beats_fire_each_timer_once(site, mes, equipment):
    site.configure(sweep_seconds=0.01)
    site.start_all().start("beat")
    equipment.auto_reply({"*": {}})
    mes.configure("jobacceptance", {"max_running_jobs": 10})
    mes.store_recipe("wm", TIMED)
    for job in "0123456789":
        mes.start(job, "wm")
    assert [mes.result(job).step_names for job in "0123456789"] == [["A", "B"]] * 10
    assert_one_id_each(equipment, "ab" * 10)


def test_nothing_piles_up_while_no_worker_runs(site, mes, inside, monkeypatch):
    site.start("mes")
    mes.store_recipe("wm", FORKED)
    mes.start("J", "wm")
    monkeypatch.setenv("STEPCHORD_REDIS_URL", site.redis.url)
    clocks = [SweepScheduler(Engine(site.settings).app, lazy=True) for _ in range(2)]
    for clock in clocks * 10:
        clock.tick()
    assert inside.redis.llen(names.SWEEP_QUEUE) == 1

    site.start("beat")
    owed = f"tasks:{inside.run('J').id}"
    first = inside.redis.zscore(keys.DEADLINES, owed)
    until(lambda: inside.redis.zscore(keys.DEADLINES, owed) > first)
    assert len(inside.queued()) == 1


@pytest.mark.parametrize("away", [0, pytest.param(70, marks=pytest.mark.slow)])
def test_redis_restarts_under_running_workers(site, away):
    site.start_all(without=("worker",))
    site.start("worker", "--station", "solo")
    site.start("worker", "--station", "pool", "--concurrency", "2")
    url = site.settings.mqtt
    with Mes(url, "solo") as m1, Equipment(url, "solo") as e1:  # noqa: SIM117
        with Mes(url, "pool") as m2, Equipment(url, "pool") as e2:
            for mes in (m1, m2):
                mes.store_recipe("wm", TIMED)
                mes.start("J", "wm")
            waiting = {equipment: equipment.next_command("a") for equipment in (e1, e2)}
            site.redis.kill()
            for equipment, command in waiting.items():
                equipment.auto_reply({"b": {}})
                equipment.reply(command)
            until(lambda: site.log("worker").count("Redis is not available") >= 2)
            time.sleep(away)
            site.redis.start()
            back = time.monotonic()
            assert [mes.result("J").outcome for mes in (m1, m2)] == ["completed"] * 2
            assert time.monotonic() - back < 10
            assert_one_id_each(e1, "ab"), assert_one_id_each(e2, "ab")
    assert all(process.running and len(process.log) < 30 for process in site.children)


@pytest.mark.slow
def test_redis_forgets_its_scripts(site, mes, equipment, inside):
    site.start_all(without=("beat",))
    mes.store_recipe("wm", FORKED)
    inside.redis.script_flush()
    mes.start("J", "wm")
    for command in list(map(equipment.next_command, "ab")):
        inside.redis.script_flush()
        equipment.reply(command)
        until(lambda: command.attributes["sfcstep"] not in inside.active("J"))  # noqa: B023
    finish_forked(mes, equipment, inside)
