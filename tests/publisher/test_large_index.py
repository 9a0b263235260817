"""An index of many jobs is sent less often, and one that the broker refuses is reported."""

import time
from types import SimpleNamespace

import pytest

from engine.apply import Engine
from engine.settings import Settings
from graph.copying import replace
from stepchord.doctor.plant import check_plant
from stepchord.operating.overview import overview
from tests.publisher.jobs import Jobs
from tests.publisher.rig import Rig
from tests.publisher.watching import assert_in_order, job_topics


@pytest.fixture
def clock(monkeypatch):
    """The publisher's time, which passes only when the test says so."""
    clock = SimpleNamespace(now=time.monotonic())
    clock.monotonic = lambda: clock.now
    for module in ("index", "feed", "bridge", "backoff"):
        monkeypatch.setattr(f"bridges.publisher.{module}.time", clock)
    return clock


def names(count):
    return [f"J-{number}" for number in range(count)]


@pytest.mark.slow
def test_the_larger_the_index_the_less_often_it_is_sent(clock, jobs, rig, mes):
    def sent_for_ten_changes(*more):
        jobs.store(*more)
        clock.now += 1
        rig.do_what_is_due(jobs.station), mes.settle()
        before = len(mes.indexes)
        for job_id in more[:10]:
            jobs.call("Abort", job_id)
            clock.now += 0.05
            rig.do_what_is_due(jobs.station)
        mes.settle()
        return len(mes.indexes) - before

    every = names(150)
    few, some, many = (sent_for_ten_changes(*every[a:b]) for a, b in [(0, 10), (10, 50), (50, 150)])
    assert 10 == few > some > many > 0


def test_the_last_index_comes_unasked_and_deletions_follow_it(clock, jobs, rig, mes, mqtt_url):
    jobs.store(*names(60))
    rig.do_what_is_due(jobs.station)
    jobs.call("Cancel", "J-0"), jobs.call("Abort", "J-1")
    rig.do_what_is_due(jobs.station)
    assert {"order/J-0", "result/J-1"} <= job_topics(mqtt_url, jobs.station)
    mes.settle()
    before = len(mes.indexes)
    clock.now += 1
    rig.do_what_is_due()
    assert_in_order(mes)
    assert len(mes.indexes) == before + 1
    assert (mes.listed("J-0"), mes.listed("J-1")["has_result"]) == (None, True)


def test_a_halt_does_not_wait(clock, jobs, rig, mes, engine):
    jobs.store(*names(60))
    rig.do_what_is_due(jobs.station)
    engine.transact(lambda u: u.save_station(replace(u.station(jobs.station), halted="a leak")))
    rig.do_what_is_due(jobs.station), mes.settle()
    assert mes.indexes[-1]["halted"] == "a leak"


@pytest.mark.mosquitto
def test_an_index_beyond_the_brokers_limit_is_told_until_it_fits(
    clock, redis_url, mosquitto_with, station
):
    engine = Engine(Settings(redis_url=redis_url, mqtt_url=mosquitto_with("max_packet_size 8000")))
    jobs = Jobs(engine, station)

    def told():
        clock.now += 0.2
        rig.do_what_is_due(station)
        found = check_plant(engine.db, engine.settings, [station])
        texts = [each.text for each in found], overview(engine.db, [station]).stations[0].problems
        return [any("cannot send the state index: the message has" in t for t in e) for e in texts]

    with Rig(engine) as rig:
        jobs.store(*names(80))
        assert told() == told() == told() == told() == [True, True]
        jobs.call("Cancel", *names(70))
        assert told() == [False, False]
