"""The equipment bridge when the broker dies, and when it is back before the equipment is."""

import time

import pytest

from bridges.equipment import bridge, grace
from bridges.equipment.markers import Markers
from bridges.equipment.timeouts import Timeouts
from bridges.mqtt.link import Link, LinkLost
from bridges.mqtt.topics import Topics
from bridges.runtime import BridgeRuntime
from engine.apply import Engine
from engine.settings import Settings
from store import keys
from store.jobs import outbox
from store.redis import faultpoints
from store.stations import notices
from tests.publisher.jobs import Jobs
from tests.support.core import push, recipe
from tests.support.waiting import until
from tests.support.wire import Equipment, Mes

TOPICS = Topics("app/jobs", "app/equipment")


@pytest.mark.mosquitto
def test_what_the_bridge_holds_when_the_broker_dies_is_applied(
    redis_url, own_broker, station, monkeypatch
):
    engine = Engine(Settings(redis_url=redis_url, mqtt_url=own_broker.url))
    runtime = BridgeRuntime("equipment", engine, [station])
    with runtime.listener(TOPICS.equipment_events):
        pass
    with Equipment(own_broker.url, station) as equipment:
        for number in range(5):
            equipment.event("part", number)

    def kill_the_broker(point):
        if point is faultpoints.Point.BEFORE_ACKNOWLEDGE:
            own_broker.kill()

    monkeypatch.setattr(faultpoints, "watchers", [kill_the_broker])
    monkeypatch.setattr(runtime, "should_continue", lambda: True)
    with pytest.raises(LinkLost):
        bridge.serve(runtime)
    unmatched = notices.latest(engine.db, station, notices.Kind.UNMATCHED)
    assert sorted(notice.excerpt for notice in unmatched) == list("01234")


def test_no_marker_sent_within_the_grace_times_anything_out(redis_url, mqtt_url, station, clock):
    engine = Engine(Settings(redis_url=redis_url, mqtt_url=mqtt_url))
    Jobs(engine, station).store("A")
    engine.db.redis.zadd(keys.overdue(station), {"0" * 16: 1})

    def send_a_marker():
        now, (work,) = outbox.work(engine.db, [station])
        ours.mark(station, work, now)
        _, proven = markers.read(until(lambda: link.poll(0.1) or link.take()).message)
        return proven

    with Link(mqtt_url, station, session=False) as link:
        link.subscribe([TOPICS.marker(station)], retained=False)
        markers = Markers(TOPICS, link)
        ours = Timeouts(engine, markers, behind=[station])
        early = send_a_marker()
        clock.seconds += grace.GRACE_SECONDS
        assert station in ours.due()
        ours.marker_is_back(station, early)
        assert not ours.is_behind(station)
        assert engine.db.redis.exists(keys.overdue(station))

        ours.marker_is_back(station, send_a_marker())
        assert not engine.db.redis.exists(keys.overdue(station))


@pytest.mark.slow
def test_a_stop_command_that_the_broker_lost_is_sent_again(own_plant, station):
    own_plant.start_all()
    url = own_plant.settings.mqtt
    with Mes(url, station) as mes:
        mes.store_recipe("wm", recipe("A", actions=[push("open", "A", stop_type="shut")]))
        with Equipment(url, station) as deaf:
            mes.start("J", "wm")
            deaf.next_command("open")
            mes.call("Abort", {"JobOrderID": "J"})
            lost = deaf.next_command("shut")
        redis = Engine(own_plant.settings).db.redis
        until(lambda: not redis.exists(keys.outbox(station)))
    own_plant.broker.kill(), own_plant.broker.start()
    with Equipment(url, station) as equipment:
        equipment.reply(again := equipment.next_command())
        until(lambda: not redis.exists(keys.stops(station)))
        assert (again.id, len(equipment.commands)) == (lost.id, 1)


@pytest.fixture
def clock(monkeypatch):
    """The grace's clock, which stands still."""

    class Clock:
        seconds = 0

        def monotonic(self):
            return self.seconds

    monkeypatch.setattr(grace, "time", still := Clock())
    return still


@pytest.mark.slow
def test_a_reply_that_could_not_be_sent_counts_and_silence_still_times_out(own_plant, station):
    url = own_plant.start_all().settings.mqtt
    with Mes(url, station) as mes, Equipment(url, station) as equipment:
        mes.configure("jobacceptance", {"max_running_jobs": 2})
        mes.store_recipe("wm", recipe("A", actions=[push("x", "A", timeout_seconds=3)]))
        mes.start("answered", "wm")
        command = equipment.next_command()
        mes.start("silent", "wm")
        equipment.next_command()
    own_plant.broker.kill()
    time.sleep(4)
    own_plant.broker.start()
    until(lambda: own_plant.log("equipment").count("ready:") == 2)
    time.sleep(1.5)
    with Mes(url, station) as mes, Equipment(url, station) as equipment:
        equipment.reply(command)
        assert [mes.result(job).outcome for job in ("answered", "silent")] == [
            "completed",
            "timeout",
        ]
