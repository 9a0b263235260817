"""One message never blocks the others, and only a guilty one fails."""

import signal
import time
from contextlib import suppress

import pytest

from bridges.mqtt.link import Link, LinkLost
from bridges.mqtt.message import Message
from tests.brokers.moody import HANG_UP, IGNORE, STALL, moody
from tests.support.peer import Peer
from tests.support.waiting import freeze, until

pytestmark = pytest.mark.mosquitto


class Owner:
    """Like a bridge, it makes a new link after a loss, and publishes again what is not settled."""

    def __init__(self, url, name):
        self.url, self.name, self.link, self.losses = url, name, None, 0

    def publish(self, *messages):
        """Returns each message's refusal."""
        receipts = {}
        while True:
            try:
                self.link = self.link or Link(self.url, self.name, session=False)
                for at, message in enumerate(messages):
                    if not (at in receipts and receipts[at].done and message.qos):
                        receipts[at] = self.link.publish(message)
                self.link.confirm(receipts.values())
                return [receipts[at].refusal for at in range(len(messages))]
            except LinkLost:
                self.link, self.losses = None, self.losses + 1
                assert self.losses < 6


@pytest.fixture
def peer(mqtt_url, station):
    with Peer(mqtt_url, f"{station}/#") as peer:
        yield peer


@pytest.fixture
def impatient(monkeypatch):
    for module in ("sender", "trials"):
        monkeypatch.setattr(f"bridges.mqtt.{module}.SILENCE_SECONDS", 0.3)
    monkeypatch.setattr("bridges.mqtt.trials._LAST_CHANCE_SECONDS", 0.3)
    monkeypatch.setattr("bridges.mqtt.link.KEEPALIVE_SECONDS", 0.1)


def got(peer, topic):
    """The payloads on a topic, without repeats."""
    peer.settle()
    return list(dict.fromkeys(each.payload for each in peer.on(topic)))


def test_a_large_message_fails_and_the_rest_keep_their_order(mqtt_url, station, peer):
    a, b = f"{station}/a/commands", f"{station}/b/commands"
    with moody(mqtt_url, lambda _, body: len(body) > 5_000 and HANG_UP) as broker:
        owner = Owner(broker.url, station)
        large, small = Message(a, b"x" * 6_000), [Message(a, b"%d" % n) for n in range(20)]
        refusals = owner.publish(*small[:10], large, *small[10:], Message(b, b"stop"))
        assert "hangs up on this message (60" in refusals.pop(10)
        assert not any(refusals)
        assert got(peer, a) == [each.payload for each in small]
        assert got(peer, b) == [b"stop"]

        losses, tries = owner.losses, len(broker.mistreated)
        assert all(owner.publish(large))
        assert len(broker.mistreated) == tries
        other, passable = Message(b, b"y" * 5_500), Message(b, b"z" * 4_000)
        assert list(map(bool, owner.publish(other, passable))) == [True, False]
        assert owner.losses == losses


def test_a_refused_message_is_tried_again_later(mqtt_url, station, peer, monkeypatch):
    monkeypatch.setattr("bridges.mqtt.suspects._REFUSED_SECONDS", 0.05)
    stop = Message(f"{station}/commands", b"stop")
    with moody(mqtt_url, lambda *_: HANG_UP) as broker:
        owner = Owner(broker.url, station)
        assert all(owner.publish(stop))
        broker.treat = lambda *_: None
        until(lambda: owner.publish(stop) == [""])
    assert (got(peer, stop.topic), owner.losses) == ([b"stop"], 1)


def test_forbidden_topics_cost_one_link(mqtt_url, station, peer):
    with moody(mqtt_url, lambda topic, _: "/order/" in topic and HANG_UP) as broker:
        owner = Owner(broker.url, station)
        for n in range(5):
            order, index = Message(f"{station}/order/{n}", b"o"), Message(f"{station}/i", b"%d" % n)
            assert list(map(bool, owner.publish(order, index))) == [True, False]
    assert (len(got(peer, f"{station}/i")), owner.losses) == (5, 1)


def test_a_forbidden_heartbeat_blocks_nothing(mqtt_url, station, peer):
    beat, stop = Message(f"{station}/a/beat", b"", qos=0), Message(f"{station}/b/commands", b"stop")
    with moody(mqtt_url, lambda topic, _: topic == beat.topic and HANG_UP) as broker:
        assert list(map(bool, Owner(broker.url, station).publish(beat, stop))) == [True, False]
    assert got(peer, stop.topic) == [b"stop"]


@pytest.mark.parametrize("way", [HANG_UP, IGNORE, pytest.param(STALL, marks=pytest.mark.slow)])
def test_a_lookalike_of_a_guilty_message_passes(way, mqtt_url, station, peer, impatient):
    a, b = f"{station}/a/commands", f"{station}/b/commands"
    messages = [Message(a, b"one"), Message(a, b"bad"), Message(a, b"two"), Message(b, b"stop")]
    with moody(mqtt_url, lambda _, body: body.endswith(b"bad") and way) as broker:
        refusals = Owner(broker.url, station).publish(*messages)
    assert ("hangs up" if way == HANG_UP else "does not acknowledge") in refusals.pop(1)
    assert (refusals, got(peer, a), got(peer, b)) == ([""] * 3, [b"one", b"two"], [b"stop"])


def test_another_station_does_not_wait_for_a_trial(mqtt_url, station):
    bad, behind = (Message(f"{station}/a/commands", each) for each in (b"bad", b"next"))
    with moody(mqtt_url, lambda _, body: body.endswith(b"bad") and IGNORE) as broker:
        lose(broker.url, station, bad)
        with Link(broker.url, station, session=False) as link:
            waiting = [link.publish(bad), link.publish(behind)]
            link.confirm([link.publish(Message(f"{station}/b/commands", b"stop"))])
            assert not any(each.done for each in waiting)


def lose(url, name, message):
    """Makes a suspect of a message."""
    with suppress(LinkLost), Link(url, name, session=False) as link:
        link.publish(message)
        link.drop()


def test_a_broker_that_restarts_again_and_again_fails_nothing(mqtt_url, station, peer):
    """Each time it dies of the same message, as the unluckiest timing would make it seem."""
    message = Message(f"{station}/commands", b"open")

    def restart(*_):
        if len(broker.mistreated) < 5:
            broker.cut()
            return HANG_UP
        return None

    with moody(mqtt_url, restart) as broker:
        assert Owner(broker.url, station).publish(message) == [""]
    assert got(peer, message.topic) == [b"open"]


@pytest.mark.slow
def test_a_broker_that_stands_still_fails_nothing(own_broker, station, impatient):
    message = Message(f"{station}/commands", b"open")

    def stand_still(*_):
        freeze(own_broker)

    with moody(own_broker.url, lambda *_: IGNORE) as broker:
        lose(broker.url, station, message)
        until(lambda: broker.mistreated)
        broker.treat = stand_still
        with Link(broker.url, station, session=False) as link:
            receipt, thaw_at = link.publish(message), time.monotonic() + 2
            while time.monotonic() < thaw_at:
                link.poll(0.1)
            own_broker.send(signal.SIGCONT)
            link.confirm([receipt])
    assert not receipt.refusal


def test_without_a_second_connection_a_suspect_goes_by_the_link(mqtt_url, station):
    message = Message(f"{station}/commands", b"open")
    with moody(mqtt_url, lambda *_: None) as broker:
        broker.admits = lambda body: b"-trial-" not in body
        lose(broker.url, station, message)
        assert Owner(broker.url, station).publish(message) == [""]


def test_a_link_without_trials_sends_nothing_twice(mqtt_url, station):
    with moody(mqtt_url, lambda *_: HANG_UP) as broker:
        for _ in range(2):
            link = Link(broker.url, station, session=False, trials=False)
            with pytest.raises(LinkLost):
                link.confirm([link.publish(Message(station, b"TOGGLE"))])
    assert len(broker.mistreated) == 2
