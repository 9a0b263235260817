"""A job whose record is damaged is shown, and can be discarded."""

import json

import pytest

from engine.apply import Engine
from engine.settings import Settings
from graph.job.lifecycle import Refusal
from stepchord.doctor.plant import check_plant
from stepchord.operating.acts import release
from stepchord.operating.discarding import discard
from stepchord.operating.history import history
from stepchord.operating.overview import notices
from store import keys
from store.jobs import outbox
from tests.operating.floor import DOSE, Floor
from tests.publisher.rig import Rig
from tests.publisher.watching import assert_in_order, job_topics
from tests.support.core import pull, push, recipe
from tests.support.wire import Equipment, Mes

WAITS = recipe("A", actions=[pull("part", "A"), push("open", "A", stop_type="shut")])


def damage(job):
    job.db.redis.hset(keys.run(job.id), "record", "{")


def lose(job):
    job.db.redis.delete(keys.run(job.id))


def mentions(redis, run_id):
    """The sets and hashes that name a run."""
    read = {b"set": redis.smembers, b"zset": lambda key: redis.zrange(key, 0, -1)}
    read[b"hash"] = redis.hvals
    return [
        key
        for key in redis.scan_iter("stepchord:*", count=1_000)
        if run_id.encode() not in key
        and any(run_id.encode() in each for each in read.get(redis.type(key), lambda _: ())(key))
    ]


def unsent(floor):
    return [each.command.type for each in outbox.work(floor.db, [floor.station])[1][0].commands]


@pytest.mark.parametrize("harm", [damage, lose])
def test_a_running_job_is_shown_and_discarded_and_the_next_waits(harm, engine, station):
    floor = Floor(engine, f"{station}[*]")
    job, queued = floor.submit(WAITS), floor.submit(recipe("A"), job_id="next")
    harm(job)
    assert [(n.kind, n.job_id, n.run_id) for n in floor.seen.needs] == [("damaged", "J", job.id)]
    assert unsent(floor) == ["open"]

    reason = discard(engine, floor.station, "J", "night-shift")
    assert "Check what is on or open" in reason == floor.seen.halted
    assert (mentions(floor.db.redis, job.id), unsent(floor)) == ([], [])
    assert (floor.seen.running_count, floor.seen.queued_count) == (0, 1)
    assert notices(floor.db, floor.station)[0].by == "night-shift"
    assert queued.view.waits[0].awaited == "release"
    release(engine, floor.station, "night-shift")
    assert queued.work().view.outcome == "completed"
    assert floor.submit(recipe("A")).view.outcome == "completed"


def test_the_commands_name_it_and_refuse_a_sound_job(floor, run):
    job = floor.submit(WAITS)
    assert "is not damaged" in run("job", "discard", "J", status=1)
    assert "has no job" in run("job", "discard", "K", status=1)
    damage(job)
    assert "J damaged: " in run("station", "status")
    assert "stepchord job discard" in run("job", "why", "J", status=1)
    found = check_plant(floor.db, floor.engine.settings, [floor.station])
    assert any(f"`stepchord job discard J --station {floor.station}`" in f.text for f in found)
    assert "by day-shift" in json.loads(run("job", "discard", job.id, "--json"))["halted"]


def test_a_stop_command_still_goes_and_its_place_is_given_back(floor):
    job = floor.submit(DOSE, parameters={"ml": 1}).call("Abort")
    queued = floor.submit(recipe("A"), job_id="next")
    damage(job)
    assert discard(floor.engine, floor.station, "J", "me")
    assert unsent(floor) == ["shut"]
    release(floor.engine, floor.station, "me")
    assert queued.work().view.outcome == "completed"


def test_a_job_that_uses_no_equipment_goes_without_a_halt(floor):
    finished, running = floor.submit(recipe("A"), job_id="finished"), floor.submit(WAITS)
    stored = floor.submit(job_id="stored", method="Store")
    idle, last = [finished, stored, floor.submit(job_id="queued")], floor.submit(job_id="last")
    for job in idle:
        damage(job)
        assert not discard(floor.engine, floor.station, job.id, "me")
        assert mentions(floor.db.redis, job.id) == []
    seen = floor.seen
    assert (seen.halted, seen.queued_count, seen.finished_count) == ("", 1, 0)
    assert (running.at, last.run.started, history(floor.db, floor.station)) == (["A"], None, [])
    with pytest.raises(Refusal, match="has no job"):
        discard(floor.engine, floor.station, "stored", "me")


def test_the_mes_sees_only_that_job_leave(engine, mqtt_url, station):
    engine = Engine(Settings(redis_url=engine.settings.redis, mqtt_url=mqtt_url))
    floor = Floor(engine, station)
    with Mes(mqtt_url, station) as mes, Rig(engine) as rig:
        floor.submit(recipe("A"), job_id="done")
        job, _ = floor.submit(WAITS), floor.submit(job_id="next")
        rig.catch_up(station)
        damage(job)
        discard(engine, station, "J", "me")
        rig.catch_up(station)
        assert_in_order(mes)
    assert job_topics(mqtt_url, station) == {"order/done", "result/done", "order/next"}
    assert "was discarded" in mes.indexes[-1]["halted"]


@pytest.mark.slow
def test_a_run_always_instance_starts_anew_at_the_release(plant, station):
    engine, url = Engine(plant.settings), plant.broker.url
    floor = Floor(engine, station)
    with Mes(url, station) as mes, Equipment(url, station) as equipment:
        mes.store_recipe("fan", WAITS, mode="run_always")
        equipment.next_command("open")
        (instance,) = floor.seen.residents
        engine.db.redis.hset(keys.run(instance.run_id), "record", "{")
        assert [need.job_id for need in floor.seen.needs] == [instance.job_id]
        assert discard(engine, station, instance.job_id, "me")
        engine.reconcile_run_always(station)
        assert floor.seen.residents == ()
        release(engine, station, "me")
        assert equipment.next_command("open").id != equipment.commands[0].id
