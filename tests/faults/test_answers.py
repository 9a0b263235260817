"""A call is acknowledged only once the broker has its answer."""

import signal

import pytest

from bridges.mes.answers import Answer, Answerer
from bridges.mqtt.envelope import Envelope
from bridges.mqtt.link import Delivery, Link
from bridges.mqtt.message import Message
from bridges.mqtt.topics import Topics
from bridges.outlet import Outlet
from engine.apply import Engine
from stepchord.servers import programs
from stepchord.servers.programs import mqtt_server
from store.redis.faultpoints import Point
from tests.faults.forks import ForkedPlant
from tests.support.servers import serving
from tests.support.waiting import freeze, until
from tests.support.wire import Mes


def test_no_acknowledgement_leaves_while_the_broker_lacks_the_answer(site, mes, station):
    acknowledged = []
    calls = [Delivery(Message("commands", b""), number) for number in (1, 2, 3)]
    with Link(site.settings.mqtt, station, session=False) as link:
        answerer = Answerer(
            link,
            Outlet(Engine(site.settings).db.witness),
            Topics("app/jobs", "app/equipment"),
            acknowledged.append,
        )
        freeze(site.broker)
        answerer.send(station, calls[0], Envelope("1", "mes", "type"), Answer())
        answerer.acknowledge_only(calls[1])
        answerer.send(station, calls[2], Envelope("3", "mes", "type"), Answer())
        link.poll(0.1)
        answerer.settle()
        assert acknowledged == []
        site.broker.send(signal.SIGCONT)
        answerer.drain()
    assert acknowledged == calls
    mes.wait(lambda: len(mes.responses) == 2, "both answers")


@pytest.mark.mosquitto
def test_an_answer_that_is_refused_on_its_response_topic_goes_to_responses(own_redis, tmp_path):
    def guarded(directory, port):
        server = mqtt_server(directory, port)
        (directory / "acl").write_text("topic readwrite app/#\ntopic read test-answers/#\n")
        with (directory / "mosquitto.conf").open("a") as config:
            config.write("acl_file acl\n")
        return server

    with (
        serving(guarded, tmp_path / "mqtt") as broker,
        ForkedPlant(own_redis, broker, tmp_path) as site,
        Mes(broker.url, "s") as mes,
    ):
        bridge = site.start("mes")
        answer = mes.call("Start", {"JobOrderID": "none"})
        assert (answer.topic, answer.data["ReturnStatus"]) == (f"{mes.root}/responses", 2)
        until(lambda: bridge.reached["mes", Point.AFTER_ACKNOWLEDGE] == 1)
        assert "Not authorized" in site.log("mes")


@pytest.mark.slow
def test_a_backlog_beyond_the_fallback_brokers_window(own_redis, tmp_path, monkeypatch):
    if not programs.find_spec("iotcore"):
        pytest.skip("iotcore is not installed on this platform")
    monkeypatch.setattr(programs, "system_binary", lambda name: None)
    with (
        serving(mqtt_server, tmp_path / "mqtt") as broker,
        ForkedPlant(own_redis, broker, tmp_path) as site,
        Mes(broker.url, "s") as mes,
    ):
        site.start("mes")
        site.stop("mes")
        for number in range(250):
            call = {"id": str(number), "type": "org.opcfoundation.ISA95-JOBCONTROL_V2.Start.v2"}
            mes.publish_event(
                f"{mes.root}/commands", call["type"], {"JobOrderID": "J"}, call, wait=False
            )
        mes.wait(lambda: len(mes.on(f"{mes.root}/commands")) == 250, "the broker to have them")
        site.spawn("mes")

        def answered():
            return list(dict.fromkeys(each.attributes["causationid"] for each in mes.responses))

        mes.wait(lambda: len(answered()) == 250, "every answer", 40)
        assert answered() == [str(number) for number in range(250)]
