"""What a subscriber sees while the publisher follows a station."""

import random

import pytest

from bridges.mes.types import STATUS_EVENT
from engine.apply import Engine
from engine.settings import Settings
from graph.copying import replace
from store import keys
from store.redis import clock
from store.stations.publication import BATCH
from tests.publisher.jobs import Jobs
from tests.publisher.rig import Rig
from tests.publisher.watching import assert_in_order, job_topics, retained, told


def test_each_state_is_told_as_it_was_and_a_burst_gives_one_index(rig, jobs, mes, station):
    rig.catch_up(station)
    jobs.store("A")
    rig.catch_up(station)
    for method in ("Start", "Pause", "Resume", "Stop"):
        jobs.call(method, "A")
    rig.catch_up(station)

    assert [state for _, state in told(mes)] == [1, 2, 3, 4, 3, 5]
    assert [len(index["jobs"]) for index in mes.indexes] == [0, 1, 1]
    *earlier, last = (event.data["JobResponse"] for event in mes.events)
    assert last == mes.result("A")
    assert not any("EndTime" in each or "JobResponseData" in each for each in earlier)
    assert jobs.redis.xlen(keys.changes(station)) == 1
    assert_in_order(mes)


def test_messages_are_valid_traced_events_that_expire(rig, jobs, mes, mqtt_url, validate):
    required = [{"ID": "press"}]
    jobs.store("a/b#", start=True, trace={"correlationid": "c-1"}, EquipmentRequirements=required)
    jobs.call("Stop", "a/b#")
    rig.catch_up(jobs.station)

    found = retained(mqtt_url, jobs.station)
    order, result = found["order/a%2Fb%23"], found["result/a%2Fb%23"]
    validate(order.data, "ISA95JobOrderDataType")
    validate(result.data, "ISA95JobResponseDataType")
    assert result.data["EquipmentActuals"] == required
    assert len(told(mes)) == 3
    for event in mes.events:
        validate(event.data, "ISA95JobOrderStatusEventType")
        assert event.type == STATUS_EVENT
    assert {each.attributes["correlationid"] for each in (order, result, *mes.events)} == {"c-1"}
    assert found["metadata"].data.keys() == {"version", "types", "recipe_formats"}
    for each in found.values():
        assert each.attributes["specversion"] == "1.0"
        assert 48 * 3600 - 60 < each.expiry_seconds <= 48 * 3600


def test_an_update_replaces_the_order(rig, jobs, mes, station):
    jobs.store("A", Priority=1)
    rig.catch_up(station)
    jobs.update("A", Priority=2)
    rig.catch_up(station)
    assert mes.retained("order/A").data["Priority"] == 2
    assert told(mes) == [("A", 1), ("A", 1)]


def test_an_id_stored_again_at_once_is_a_new_job(rig, jobs, mes, mqtt_url, station):
    jobs.finish("A", Priority=1)
    rig.catch_up(station)
    old = mes.result("A")
    jobs.call("Clear", "A")
    jobs.finish("A", Priority=2)
    rig.catch_up(station)

    assert_in_order(mes)
    assert [bool(each.payload) for each in mes.on(f"{mes.root}/result/A")] == [True, False, True]
    assert [len(index["jobs"]) for index in mes.indexes] == [1, 0, 1]
    found = retained(mqtt_url, station)
    assert found["order/A"].data["Priority"] == 2
    assert found["result/A"].data["JobResponseID"] != old["JobResponseID"]
    assert not jobs.redis.exists(keys.tombstones(station))


def test_the_index_says_halted_only_while_halted(rig, jobs, mes, engine, station):
    for reason in ("", "the valve is open", ""):
        engine.transact(
            lambda u, why=reason: u.save_station(replace(u.station(station), halted=why))
        )
        rig.catch_up(station)
    mes.settle()
    assert [index.get("halted") for index in mes.indexes] == [None, "the valve is open", None]


def test_more_changes_than_one_batch(rig, jobs, mes, station):
    jobs.store("first")
    rig.catch_up(station)
    ids = [f"J{number}" for number in range(BATCH + 10)]
    jobs.store(*ids)
    rig.catch_up(station)
    assert [job for job, _ in told(mes)] == ["first", *ids]
    assert [job["job_order_id"] for job in mes.indexes[-1]["jobs"]] == ["first", *ids]
    assert_in_order(mes)


@pytest.mark.parametrize("seed", range(3))
def test_any_history_keeps_the_order_across_restarts(seed, engine, jobs, mes, mqtt_url, station):
    rng, states, expected = random.Random(seed), {}, []
    for _ in range(5):
        with Rig(engine) as rig:
            for _ in range(12):
                job = rng.choice("ABC")
                if job not in states:
                    jobs.store(job)
                    states[job] = 1
                elif states[job] == 1 and rng.random() < 0.8:
                    jobs.call("Abort", job)
                    states[job] = 6
                else:
                    jobs.call("Cancel" if states.pop(job) == 1 else "Clear", job)
                expected += [(job, states[job])] if job in states else []
                if rng.random() < 0.3:
                    rig.catch_up(station)
    with Rig(engine) as rig:
        rig.catch_up(station)

    assert told(mes) == expected
    assert_in_order(mes)
    results = {f"result/{job}" for job, state in states.items() if state == 6}
    assert job_topics(mqtt_url, station) == {f"order/{job}" for job in states} | results


def test_redis_calls_per_change_do_not_depend_on_the_backlog(
    own_redis, mqtt_url, station, monkeypatch
):
    engine = Engine(Settings(redis_url=own_redis.url, mqtt_url=mqtt_url))
    jobs, calls = Jobs(engine, station), []
    with Rig(engine) as rig:
        # The clock saves a reading every so often. Here that is never, and then always.
        for backlog, save_every_ms in (range(3), 10**9), (range(3, 60), 0):
            monkeypatch.setattr(clock, "_SAVE_EVERY_MS", save_every_ms)
            engine.db.clock = clock.Clock(engine.db.redis, engine.db.round_trips)
            jobs.finish(*(f"J{number}" for number in backlog))
            rig.catch_up(station)
            calls.append([count for count, _ in rig.cost_of_a_job(jobs, "probe")])
    assert calls[0] == calls[1]
    assert all(calls[0])
