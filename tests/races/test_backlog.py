"""How old the equipment bridge takes a message to be, by its markers."""

import pytest

from bridges.equipment import backlog as module
from bridges.equipment.backlog import Backlog
from bridges.equipment.markers import CAUGHT_UP
from bridges.equipment.queues import Arrival
from bridges.mqtt.link import Delivery, Receipt
from bridges.mqtt.message import Message
from bridges.runtime import BridgeRuntime
from store import keys
from tests.races.test_markers import markers_into


class Bridge:
    """A backlog whose markers come back only when the test says so, and whose uptime it sets."""

    def __init__(self, engine, station, monkeypatch):
        self.runtime = BridgeRuntime("equipment", engine, [station])
        self.uptime = 1_000_000
        monkeypatch.setattr(module, "uptime", lambda: self.uptime)

    def connect(self, *, resumed):
        self.sent, self.receipt = [], Receipt()
        self.markers = markers_into(self.sent, self.receipt)
        self.backlog = Backlog(self.runtime, self.markers, resumed=resumed)
        self.backlog.keep()
        return self.backlog

    def wait(self, ms):
        self.uptime += ms
        self.backlog.keep()

    def age(self, backlog):
        """How old a message that is received just now may be."""
        delivery = Delivery(Message("topic", b""), 1)
        since = Arrival(delivery, None, self.uptime, backlog.caught_up).since
        return None if since is None else self.uptime - since

    def deliver(self, number):
        kind, until = self.markers.read(self.sent[number])
        assert kind == CAUGHT_UP
        self.backlog.marker_is_back(until)


@pytest.fixture
def bridge(engine, station, monkeypatch):
    return Bridge(engine, station, monkeypatch)


def test_a_message_is_as_old_as_the_sending_of_the_last_marker_that_is_back(bridge):
    backlog = bridge.connect(resumed=True)
    assert (bridge.age(backlog), len(bridge.sent)) == (None, 1)
    for _ in range(16):
        bridge.wait(250)
    assert len(bridge.sent) == 9
    ages = []
    for number in (0, 4, 8):
        bridge.deliver(number)
        ages.append(bridge.age(backlog))
    assert ages == [4_000, 2_000, 0]


def test_a_new_session_has_no_backlog_and_a_refused_marker_counts_as_back(bridge):
    backlog = bridge.connect(resumed=False)
    assert bridge.age(backlog) == 0
    bridge.wait(3_000)
    assert bridge.age(backlog) == 3_000
    bridge.receipt.done, bridge.receipt.refusal = True, "Not authorized"
    bridge.wait(1)
    assert bridge.age(backlog) == 0


def test_the_next_bridge_starts_from_the_saved_moment(bridge, engine):
    before = engine.db.clock.now().steady
    bridge.connect(resumed=False)
    key = keys.caught_up(bridge.runtime.client_id)
    assert before <= int(engine.db.redis.get(key)) <= engine.db.clock.now().steady
    engine.db.redis.decrby(key, 60_000)
    age = bridge.age(bridge.connect(resumed=True))
    assert 60_000 <= age <= 60_000 + engine.db.clock.now().steady - before
