import socket
import time
from dataclasses import replace

import pytest

from bridges.mqtt.client import RECEIVE_MAXIMUM
from bridges.mqtt.envelope import Envelope, decode, encode
from bridges.mqtt.link import Link, LinkLost
from bridges.mqtt.message import Message
from bridges.mqtt.topics import Topics
from graph.limits import MESSAGE_BYTES
from tests.support.peer import Peer


def receive(link, count=1, ack=True):
    messages, deadline = [], time.monotonic() + 20
    while len(messages) < count:
        assert time.monotonic() < deadline, f"only {len(messages)} of {count} messages came"
        link.poll(1)
        if delivery := link.take():
            messages.append(delivery.message)
            if ack:
                link.ack(delivery)
    return messages


def send(link, *messages):
    receipts = [link.publish(message) for message in messages]
    link.confirm(receipts)
    return [receipt.refusal for receipt in receipts]


def numbered(topic, count):
    return [Message(topic, b"%d" % number) for number in range(count)]


@pytest.fixture
def link(mqtt_url, name):
    """A link that hears the topic `name`."""
    with Link(mqtt_url, name, session=False) as link:
        link.subscribe([name], retained=False)
        yield link


def test_every_field_reaches_an_independent_peer_and_comes_back(link, mqtt_url, name):
    pairs = (("a", "é"), ("b", "x" * 300))
    message = Message(name, b"\0\xff", "a/b", pairs, "reply/here", b"\0\1", expiry_seconds=60)
    with Peer(mqtt_url, name) as peer:
        assert send(link, message) == [""]
        [seen] = peer.wait(lambda: peer.on(name), "the message")
    assert (seen.payload, seen.content_type, seen.attributes) == (b"\0\xff", "a/b", dict(pairs))
    assert (seen.response_topic, seen.correlation_data) == ("reply/here", b"\0\1")
    [back] = receive(link)
    assert 0 < back.expiry_seconds <= 60
    assert replace(back, expiry_seconds=60) == message


@pytest.mark.mosquitto
def test_a_burst_beyond_both_windows_arrives_in_order(link, name):
    burst = numbered(name, 500)
    assert send(link, *burst) == [""] * 500
    assert receive(link, 500) == burst


def test_the_largest_message_gets_through(link, name):
    message = Message(name, b"x" * MESSAGE_BYTES)
    assert send(link, message) == [""]
    assert receive(link) == [message]


def test_polling_leaves_a_backlog_with_the_broker(link, mqtt_url, name):
    burst = numbered(name, 20 * RECEIVE_MAXIMUM)
    with Link(mqtt_url, f"{name}-sender", session=False) as sender:
        send(sender, *burst)
    received = []
    while len(received) < len(burst):
        for _ in range(10):
            link.poll(0.01)
        held = list(iter(link.take, None))
        assert len(held) < 2 * RECEIVE_MAXIMUM
        for delivery in held:
            received.append(delivery.message)
            link.ack(delivery)
    assert received == burst


def test_a_session_keeps_what_was_not_acknowledged_in_order(mqtt_url, name):
    burst = numbered(name, 200)
    with Link(mqtt_url, f"{name}-sender", session=False) as sender:
        with Link(mqtt_url, name, session=True) as first:
            assert not first.resumed
            first.subscribe([name], retained=False)
            send(sender, *burst[:100])
            assert receive(first, 10) + receive(first, 5, ack=False) == burst[:15]
        send(sender, *burst[100:])
    with Link(mqtt_url, name, session=True) as second:
        assert second.resumed
        assert receive(second, 190) == burst[10:]


def test_a_replay_is_marked_and_a_live_message_is_not(link, mqtt_url, name):
    kept = Message(name, b"kept", retain=True)
    send(link, kept)
    assert receive(link) == [replace(kept, retain=False)]
    with Link(mqtt_url, f"{name}-late", session=False) as late:
        late.subscribe([name], retained=True)
        assert receive(late) == [kept]


@pytest.mark.mosquitto
def test_a_replay_can_be_declined(link, name):
    topic = f"{name}/kept"
    send(link, Message(topic, b"old", retain=True))
    link.subscribe([topic], retained=False)
    send(link, Message(topic, b"new"))
    assert receive(link) == [Message(topic, b"new")]


def test_awkward_ids_survive(link, name):
    topics = Topics(name, "equipment")
    link.subscribe([topics.order("+", None)], retained=False)
    for job_id in ["a/b+#%2F", "\0\n\x7f\x85", "\ufeff\ufdd0\uffff\U0010ffff", "締 😀", "$x"]:
        envelope = Envelope(job_id, "s", "t", job_id, {"subject": job_id * 40_000})
        assert send(link, encode(envelope, topics.order("s", job_id))) == [""]
        [message] = receive(link)
        assert topics.parse(message.topic).job_id == decode(message).data == job_id


def test_a_property_that_paho_rejects_is_still_delivered(link, mqtt_url, name):
    with Peer(mqtt_url) as peer:
        peer.publish(name, b"1", {"id": "\ufeff1"})
    assert receive(link) == [Message(name, b"1", user_properties=(("id", "\ufeff1"),))]


def test_a_malformed_message_is_refused_and_the_link_goes_on(link, name):
    sound = Message(name, b"1")
    malformed = [
        *(replace(sound, topic=topic) for topic in ("", "a/#", "a\x85", "a/" * 300)),
        replace(sound, response_topic="+"),
        replace(sound, content_type="\n"),
        replace(sound, user_properties=(("a", "\ud800"),)),
        replace(sound, correlation_data=bytes(70_000)),
    ]
    assert all(send(link, *malformed))
    assert send(link, sound, replace(sound, topic="a/" * 199)) == ["", ""]
    assert receive(link) == [sound]


def test_poll_wakes_for_another_socket(link, monkeypatch):
    # Were the socket ignored, the poll would outlast the test's time limit.
    monkeypatch.setattr("bridges.mqtt.link.KEEPALIVE_SECONDS", 10_000)
    ours, theirs = socket.socketpair()
    with ours, theirs:
        theirs.send(b"x")
        link.poll(1_000, also=[ours])
        assert ours.recv(1) == b"x"


@pytest.mark.mosquitto
def test_a_takeover_ends_the_first_link(link, mqtt_url, name):
    with Link(mqtt_url, name, session=False), pytest.raises(LinkLost, match="closed"):
        receive(link)


def test_the_death_of_the_broker_ends_the_link_for_good(own_broker):
    with Link(own_broker.url, "a", session=True) as link:
        own_broker.kill()
        with pytest.raises(LinkLost, match="closed the connection"):
            receive(link)
        with pytest.raises(LinkLost, match="cannot reach") as caught:
            Link(own_broker.url.replace("//", "//me:secret@"), "a", session=True)
        assert "secret" not in str(caught.value)
        own_broker.start()
        with pytest.raises(LinkLost):
            link.publish(Message("a", b"stale"))
