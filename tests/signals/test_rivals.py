"""Another plant's heartbeat is heard among those of our own stations."""

import pytest

from bridges.mqtt.link import Link
from bridges.mqtt.message import Message
from bridges.mqtt.topics import Topics
from bridges.rivals import HEARTBEAT, Rivals
from engine.apply import Engine
from tests.support.wire import Mes


@pytest.mark.mosquitto
def test_one_turn_takes_in_the_heartbeats_of_hundreds_of_stations(own_plant):
    settings = own_plant.settings
    topics = Topics(settings.jobs_prefix, settings.equipment_prefix)
    rivals = Rivals(Engine(settings), topics, ())
    rivals.connect()
    with Link(settings.mqtt, "ours", session=False) as ours:
        for number in range(300):
            ours.publish(Message(topics.heartbeat(f"s{number}"), b"{}", qos=0))
        ours.confirm([ours.publish(Message("marker", b""))])
    with Mes(settings.mqtt, "shared") as theirs:
        theirs.publish_event(topics.heartbeat("shared"), HEARTBEAT, {"plant": "another"}, {})
        theirs.settle()
    rivals.listen()
    assert rivals.stations == ["shared"]
