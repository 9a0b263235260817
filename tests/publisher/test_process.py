"""The publisher as a process of its own, on servers that come and go."""

import os
import signal
import time

import pytest

from engine.apply import Engine
from store import keys
from tests.publisher.jobs import Jobs
from tests.publisher.watching import assert_in_order, job_topics, retained, told
from tests.support.waiting import until
from tests.support.wire import Mes

pytestmark = pytest.mark.forked_roles


@pytest.fixture
def jobs(own_plant, station):
    return Jobs(Engine(own_plant.settings), station)


@pytest.fixture
def mes(own_broker, station):
    with Mes(own_broker.url, station) as mes:
        yield mes


@pytest.mark.slow
def test_a_standby_takes_over_from_a_killed_publisher(own_plant, jobs, mes, station):
    first = own_plant.start("publisher")
    own_plant.start("publisher")
    assert "standing by" in own_plant.log("publisher")
    jobs.finish("cleared")
    jobs.store("ended", "both")
    mes.wait_state("both", 1, timeout=5)  # A new station does not wait for the look at all.

    first.kill()
    jobs.call("Abort", "ended", "both")
    jobs.call("Clear", "cleared", "both")
    mes.wait_state("ended", 6, timeout=5)
    until(lambda: not jobs.redis.exists(keys.tombstones(station)))

    assert_in_order(mes)
    assert job_topics(own_plant.broker.url, station) == {"order/ended", "result/ended"}
    assert told(mes)[-2:] == [("ended", 6), ("both", 6)]
    assert mes.events[-1].data["JobResponse"]["JobResponseData"][0]["Value"] == "aborted"


def test_a_broker_that_lost_everything(own_plant, jobs, station, tmp_path):
    broker = own_plant.broker
    jobs.finish("A")
    own_plant.start("publisher")
    until(lambda: "state-index" in retained(broker.url, station))
    before = retained(broker.url, station)
    broker.kill()
    (tmp_path / "mqtt/mosquitto.db").unlink(missing_ok=True)
    broker.start()

    until(lambda: "state-index" in retained(broker.url, station))
    after = retained(broker.url, station)
    assert after.keys() == before.keys() == {"metadata", "state-index", "order/A", "result/A"}
    assert after["result/A"].payload == before["result/A"].payload
    assert after["state-index"].data["seq"] == before["state-index"].data["seq"] + 1


@pytest.mark.mosquitto
def test_a_refused_station_holds_up_no_other_and_is_not_forgotten(own_plant, jobs, tmp_path):
    broker, acl, config = own_plant.broker, tmp_path / "mqtt/acl", tmp_path / "mqtt/mosquitto.conf"
    acl.write_text("topic read #\ntopic write app/jobs/open/#\ntopic write test-markers/#\n")
    config.write_text(config.read_text() + "acl_file acl\n")
    broker.stop()
    broker.start()
    with Mes(broker.url, jobs.station) as shut, Mes(broker.url, "open") as open_:
        own_plant.start("publisher")
        jobs.finish("A")
        Jobs(jobs.engine, "open").finish("B")
        open_.wait_state("B", 6)
        until(lambda: "status events: Not authorized" in own_plant.log("publisher"))

        acl.write_text("topic readwrite #\n")
        os.kill(broker.pid, signal.SIGHUP)
        shut.wait_state("A", 6)
        until(lambda: len(told(shut)) == 2)
        assert told(shut) == [("A", 1), ("A", 6)]
        until(lambda: shut.retained("metadata"))
        assert_in_order(shut)


@pytest.mark.mosquitto
@pytest.mark.slow
def test_topics_are_refreshed_while_active_then_expire_and_come_back(own_plant, jobs, mes, station):
    url, everything = own_plant.broker.url, {"metadata", "state-index", "order/A", "result/A"}
    own_plant.configure(retained_ttl_seconds=2)
    own_plant.start("publisher")
    jobs.finish("A")
    jobs.store("running", start=True)
    mes.wait_state("running", 3)
    outlived = time.monotonic() + 3
    mes.wait(lambda: time.monotonic() > outlived, "a refresh after the first expiry")
    assert retained(url, station).keys() >= everything

    jobs.call("Abort", "running")
    jobs.call("Clear", "running")
    until(lambda: not retained(url, station))
    jobs.store("B")
    mes.wait_state("B", 1)
    assert retained(url, station).keys() == everything | {"order/B"}
    assert_in_order(mes)
