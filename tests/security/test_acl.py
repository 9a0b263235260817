"""The example configuration of Mosquitto: who can reach what."""

from contextlib import ExitStack

import pytest

from bridges.mqtt.link import Link, LinkLost
from bridges.mqtt.message import Message
from bridges.mqtt.topics import Topics
from stepchord.mes.connection import next_message
from tests.mqtt.test_link import send

STATIONS = ("press-7", "press-8")


def jobs(*leaves):
    return {f"app/jobs/{station}/{leaf}" for station in STATIONS for leaf in leaves}


def equipment(*leaves, stations=STATIONS):
    return {f"app/equipment/{station}/{leaf}" for station in stations for leaf in leaves}


RETAINED = jobs("state-index", "metadata", "order/A", "result/A")
TO_MES = RETAINED | jobs("responses", "responses/mine", "events")
TO_EQUIPMENT = "commands", "answers", "answers/mine"
ALL = TO_MES | jobs("commands") | equipment(*TO_EQUIPMENT, "responses", "events", "marker", "other")


def device(station):
    own = [station]
    return equipment("responses", "events", stations=own), equipment(*TO_EQUIPMENT, stations=own)


RIGHTS = {
    "press-7": device("press-7"),
    "press-8": device("press-8"),
    "press-7-camera": device("press-7"),
    "mes": (jobs("commands"), TO_MES),
    "stepchord": (
        TO_MES | equipment(*TO_EQUIPMENT, "marker"),
        RETAINED | jobs("commands") | equipment("responses", "events", "marker"),
    ),
}


@pytest.mark.parametrize("user", RIGHTS)
def test_each_user_writes_and_reads_its_own_topics_and_no_others(site, user):
    writes, reads = RIGHTS[user]
    url = site.equipment_url(user) if user.startswith("press") else site.settings(user).mqtt
    topics = sorted(ALL)
    messages = [Message(topic, b"{}") for topic in topics]
    with (
        Link(url, "tried", session=False) as link,
        Link(site.settings("demo").mqtt, "everywhere", session=False) as everywhere,
    ):
        refusals = send(link, *messages)
        assert {topic for topic, no in zip(topics, refusals, strict=True) if not no} == writes
        link.subscribe(["#"], retained=False)
        send(everywhere, *messages, Message(min(reads), b"end"))
        heard = set()
        while (message := next_message(link, 20)).payload != b"end":
            heard.add(message.topic)
        assert heard == reads


def test_equipment_cannot_end_a_bridges_session_with_its_client_id(site):
    url, bridge_id = site.settings().mqtt, "stepchord-equipment-0123456789ab"
    event = Message("app/equipment/press-7/events", b"kept")
    with Link(url, bridge_id, session=True) as bridge:
        bridge.subscribe([event.topic], retained=False)
    with ExitStack() as stack:
        own = stack.enter_context(Link(site.equipment_url("press-7"), bridge_id, session=False))
        assert send(own, event) == [""]
        with pytest.raises(LinkLost, match="certificate"):
            Link(site.equipment_url("press-7", port="mqtt"), bridge_id, session=False)
        bridge = stack.enter_context(Link(url, bridge_id, session=True))
        assert bridge.resumed
        assert next_message(bridge, 20) == event


@pytest.mark.parametrize("prefixes", [("jobs", "tools"), ("app/jobs", "app"), ("app", "app/tools")])
def test_no_answer_goes_anywhere_under_the_equipments_prefix(prefixes):
    topics = Topics(*prefixes)
    for below in "", "/s/commands/1", "/s/valve":
        assert not topics.may_answer_on(topics.equipment_prefix + below)
    assert topics.may_answer_on(f"{topics.mes_responses('s')}/mine")
