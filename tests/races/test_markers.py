"""What the equipment bridge concludes from a marker that is back, refused or out of date."""

from types import SimpleNamespace

import pytest

from bridges.equipment.markers import SILENCE, Markers
from bridges.equipment.starts import Starts
from bridges.equipment.timeouts import Timeouts
from bridges.mqtt.link import Receipt
from bridges.mqtt.topics import Topics
from store import keys
from store.jobs import index, outbox
from store.redis.transaction import Transaction

TOPICS = Topics("app/jobs", "app/equipment")


def markers_into(sent, receipt):
    return Markers(TOPICS, SimpleNamespace(publish=lambda marker: sent.append(marker) or receipt))


def test_a_marker_sent_before_the_bridge_stood_still_proves_nothing(engine, station):
    markers = markers_into(sent := [], Receipt())
    timeouts = Timeouts(engine, markers, behind=[station])
    now, (work,) = outbox.work(engine.db, [station])
    timeouts.mark(station, work, now)
    timeouts.fall_behind([station])
    assert station in timeouts.due()
    timeouts.mark(station, work, now)
    assert list(map(markers.read, sent)) == [None, (SILENCE, now.steady)]


@pytest.mark.parametrize("fate", ["back", "refused"])
def test_a_job_is_too_new_for_events_until_its_marker_is_settled(engine, station, fate):
    def started_too_lately():
        return index.started_too_lately(Transaction(engine.db), station, for_backlog=False)

    markers = markers_into(sent := [], receipt := Receipt())
    starts = Starts(engine, markers)
    engine.db.redis.zadd(keys.unconfirmed_starts(station), {"successor": 7})
    _, (work,) = outbox.work(engine.db, [station])
    for _ in range(2):
        starts.mark(station, work, behind=False)
    assert (len(sent), started_too_lately()) == (1, {"successor"})

    if fate == "back":
        starts.marker_is_back(station, markers.read(sent[0])[1])
    else:
        receipt.refusal = "Not authorized"
    assert (starts.due(), started_too_lately()) == (set() if fate == "back" else {station}, set())
