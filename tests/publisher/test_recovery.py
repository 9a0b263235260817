"""The retained topics become true again, whatever was lost or refused."""

import pytest

from bridges.publisher.scan import Found, RetainedScanner
from engine.apply import Engine
from engine.settings import Settings
from store import keys
from tests.publisher.jobs import Jobs
from tests.publisher.rig import Rig
from tests.publisher.watching import assert_in_order, job_topics, retained, told
from tests.support.waiting import until
from tests.support.wire import Mes


def test_a_trimmed_stream(rig, jobs, mes, mqtt_url, station):
    jobs.finish("cleared", "reused", "kept")
    rig.catch_up(station)
    jobs.call("Clear", "cleared", "reused")
    jobs.store("reused")
    jobs.finish("new")
    jobs.redis.xtrim(keys.changes(station), 1, approximate=False)
    rig.catch_up(station)

    assert_in_order(mes)
    orders = {"order/reused", "order/kept", "order/new"}
    assert job_topics(mqtt_url, station) == orders | {"result/kept", "result/new"}
    assert len({each.payload for each in mes.on(f"{mes.root}/result/kept")}) == 1
    assert told(mes)[-1] == ("new", 6)


def test_an_event_sent_again_is_the_same_event(engine, jobs, mes, station):
    jobs.store("A")
    for _ in range(2):
        jobs.redis.hdel(keys.publication(station), "cursor")
        with Rig(engine) as rig:
            rig.catch_up(station)
    mes.settle()
    first, second = mes.events
    assert first == second


@pytest.mark.mosquitto
def test_stale_topics_of_a_restored_broker_are_deleted(engine, jobs, mes, mqtt_url, station):
    jobs.store("waiting")
    jobs.finish("done")
    for leaf in ("order/old%2F1", "result/old%2F1", "result/waiting", "result/done"):
        mes.publish(f"{mes.root}/{leaf}", b'"stale"', retain=True)
    with Rig(engine) as rig:
        rig.catch_up(station)
    assert job_topics(mqtt_url, station) == {"order/waiting", "order/done", "result/done"}
    assert mes.retained("result/done").data["JobOrderID"] == "done"


@pytest.mark.mosquitto
def test_a_redis_that_lost_everything_costs_neither_seq_nor_results(own_redis, mqtt_url, mes):
    engine = Engine(Settings(redis_url=own_redis.url, mqtt_url=mqtt_url))
    jobs = Jobs(engine, mes.station)
    jobs.finish("unfetched", "reused")
    with Rig(engine) as rig:
        rig.catch_up(mes.station)
    jobs.redis.flushall()
    jobs.store("new")
    for _ in range(2):
        with Rig(engine) as rig:
            rig.catch_up(mes.station)
    with Rig(engine) as rig:
        rig.catch_up(mes.station)
        jobs.store("reused")
        rig.catch_up(mes.station)

    left = {"order/unfetched", "result/unfetched", "order/new", "order/reused"}
    assert job_topics(mqtt_url, mes.station) == left
    mes.settle()
    assert [index["seq"] for index in mes.indexes] == list(range(1, len(mes.indexes) + 1))


def test_a_faulty_job_holds_up_no_other_and_is_not_forgotten(rig, jobs, mes, station):
    jobs.finish("faulty", "sound")
    key = keys.run(jobs.runs["faulty"])
    record = jobs.redis.hget(key, "record")
    jobs.redis.hset(key, "record", "damaged")
    rig.catch_up(station)
    assert told(mes) == [("faulty", 1), ("sound", 1), ("faulty", 6), ("sound", 6)]
    assert mes.listed("sound")["has_result"]
    assert not mes.listed("faulty")

    jobs.redis.hset(key, "record", record)
    until(lambda: rig.catch_up() or mes.listed("faulty"))
    assert_in_order(mes)


def test_a_faulty_station_holds_up_no_other_and_is_not_forgotten(rig, engine, jobs, mes, station):
    other = Jobs(engine, f"{station}-b")
    jobs.store("A")
    other.store("B")
    jobs.redis.hset(keys.jobs(station), "damaged", "?")
    rig.catch_up(station, other.station)
    assert job_topics(engine.settings.mqtt, other.station) == {"order/B"}
    jobs.redis.hdel(keys.jobs(station), "damaged")
    until(lambda: rig.catch_up() or mes.listed("A"))


@pytest.mark.mosquitto
def test_a_message_too_large_for_the_broker(mosquitto_with, redis_url, station):
    url = mosquitto_with("message_size_limit 3000")
    engine = Engine(Settings(redis_url=redis_url, mqtt_url=url))
    jobs = Jobs(engine, station)
    with Rig(engine) as rig, Mes(url, station) as mes:
        jobs.store("large", Notes="x" * 3000)
        jobs.store("small")
        rig.catch_up(station)
        assert sorted(told(mes)) == [("large", 1), ("small", 1)]
        assert [job["job_order_id"] for job in mes.indexes[-1]["jobs"]] == ["small"]
        jobs.update("large")
        rig.catch_up(station)
        mes.wait_state("large", 1)
        assert_in_order(mes)


@pytest.mark.mosquitto
def test_a_broker_that_lets_nothing_be_read_is_still_served(mosquitto_with, redis_url, tmp_path):
    (tmp_path / "acl").write_text("topic write #\nuser reader\ntopic readwrite #\n")
    url = mosquitto_with("acl_file acl")
    engine = Engine(Settings(redis_url=redis_url, mqtt_url=url))
    Jobs(engine, "write-only").store("A")
    with Rig(engine) as rig:
        rig.catch_up("write-only")
    found = retained(url.replace("//", "//reader@"), "write-only")
    assert found.keys() == {"metadata", "state-index", "order/A"}


@pytest.mark.mosquitto
def test_a_refused_survey_finds_nothing_and_says_why(mosquitto_with, rig, station, caplog):
    scanner = RetainedScanner(
        mosquitto_with("allow_anonymous false"), "refused", rig.runtime.topics
    )
    with pytest.raises(StopIteration) as end:
        next(scanner.scan(station))
    assert end.value.value == Found()
    assert "cannot look for stale retained topics" in caplog.text
