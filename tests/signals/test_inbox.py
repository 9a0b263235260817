"""Many messages to a commit. The test is the broker and the worker, so it sets the order."""

import json
from itertools import count, pairwise
from random import Random

import pytest

from bridges.equipment.inbox import Inbox
from bridges.mqtt.link import Delivery
from bridges.mqtt.message import Message
from bridges.mqtt.topics import Topics
from stepchord.operating.record import export
from store import keys
from store.jobs import series
from store.redis.clock import uptime
from store.stations import notices, seen_signals
from tests.operating.floor import BATCH, Floor
from tests.support.core import push, recipe
from tests.support.marks import slow_except

SIGNAL = "stepchord.signal.v1"


class Line:
    """The line from the broker into an inbox."""

    def __init__(self, engine):
        self.acknowledged, self._numbers = [], count(1)
        self.inbox = Inbox(engine, self, lambda *each: self.acknowledged.extend(each))

    def is_behind(self, _):
        return False

    def send(self, station, data, *, type=SIGNAL, id=None, leaf="events", **attributes):
        number, topic = next(self._numbers), f"plc/{station}/{leaf}"
        event = {"specversion": "1.0", "source": "plc", "type": type, "id": id or f"m{number}"}
        message = Message(
            topic,
            (data if isinstance(data, str) else json.dumps(data)).encode(),
            content_type="application/json",
            user_properties=tuple((event | attributes).items()),
        )
        self.inbox.add(Delivery(message, number), Topics("mes", "plc").parse(topic), uptime())

    def flush(self, *jobs):
        while self.inbox.take_turn(now=True):
            for job in jobs:
                job.work()


@pytest.fixture
def line(engine):
    return Line(engine)


@pytest.fixture
def floor(engine, station):
    return Floor(engine, station)


def test_waiting_readings_share_commits_and_are_acknowledged_after_them(line, floor, commits):
    job = floor.submit(recipe("A B", "A>B if level < 0"))
    commits.clear()
    for level in range(200):
        line.send(floor.station, {"level": level})
    assert not line.acknowledged
    while line.inbox.take_turn(now=True):
        assert job.run.variables["level"] == len(line.acknowledged) - 1
    assert [each.packet_id for each in line.acknowledged] == list(range(1, 201))
    assert len(commits) < 100


@pytest.mark.parametrize("seed", range(5))
def test_a_burst_loses_no_edge(line, floor, seed):
    counting = recipe(
        "Wait Count",
        *("Wait>Count if RISING(eye)", "Count>Wait"),
        actions=[{"name": "n", "step": "Count", "interaction": "assign", "qualifier": "P"}],
        variables={"parts": 0},
    )
    counting["actions"][0]["parameters"] = {"parts": "${parts + 1}"}
    job, random = floor.submit(counting), Random(seed)
    levels = [False, *(random.random() < 0.3 for _ in range(100))]
    for level in levels:
        line.send(floor.station, {"eye": level})
    line.flush(job)
    rises = sum(now and not before for before, now in pairwise(levels))
    assert job.run.variables["parts"] == rises


def test_a_reply_keeps_its_place_among_the_readings(line, floor):
    ways = "A>Early if level < 50", "A>Late if level > 50", "A>Right if level = 50"
    job = floor.submit(recipe("A Early Late Right", *ways, actions=[push("fill", "A")]))
    (command,) = job.run.root.attempts
    for level in range(100):
        line.send(floor.station, {"level": level})
        if level == 50:
            line.send(floor.station, {}, type="filled", leaf="responses", causationid=command)
    line.flush(job)
    assert [bar.step for bar in job.timeline.bars] == ["A", "Right"]


def test_stations_take_turns_and_acknowledgements_keep_their_order(line, engine, station):
    job = Floor(engine, f"{station}-quiet").submit(recipe("A B", "A>B if full"))
    for level in range(2_000):
        line.send(station, {"level": level})
    line.send(f"{station}-quiet", {"full": True})
    line.inbox.take_turn(now=True), line.inbox.take_turn(now=True)
    assert job.at == ["B"]
    assert len(line.acknowledged) < 300
    line.flush()
    assert [each.packet_id for each in line.acknowledged] == list(range(1, 2_002))


def test_a_nan_costs_only_its_own_value(line, floor):
    job = floor.submit(recipe("A B", "A>B if FALSE"))
    line.send(floor.station, {"rh": 40})
    line.send(floor.station, '{"temp": 66, "rh": NaN, "flow": -Infinity}')
    line.flush()
    assert job.run.variables == {"temp": 66, "rh": None, "flow": None}


def test_a_repeat_is_dropped_and_leaves_a_notice_if_it_differs_from_the_present_value(line, floor):
    job = floor.submit(recipe("A B", "A>B if FALSE"))

    def late():
        line.flush()
        return [each.reason for each in notices.latest(floor.db, floor.station, notices.Kind.LATE)]

    line.send(floor.station, {"online": False}, id="will")
    line.send(floor.station, {"online": False}, id="will")
    assert late() == []
    line.send(floor.station, {"online": True})
    line.send(floor.station, {"online": False}, id="will")
    (reason,) = late()
    assert '"online" has another value' in reason
    assert job.run.variables == {"online": True}


@pytest.mark.parametrize("readings", slow_except([6_000], among=[6_000, 1_000_000]))
@pytest.mark.timeout(1_200)
def test_readings_take_nothing_from_the_record_and_bounded_room(line, floor, monkeypatch, readings):
    monkeypatch.setattr(seen_signals, "KEPT", 500)
    job = floor.submit(BATCH).reply(celsius=20)
    redis, random = floor.db.redis, Random(1)
    keys_before = redis.dbsize()
    for number in range(readings):
        peak = number == readings // 3
        line.send(
            floor.station, {"celsius": 79.5 if peak else random.uniform(20, 70), "rh": number}
        )
        if number % 2_000 == 0:
            line.flush()
    line.send(floor.station, {"celsius": 80.5})
    line.flush(job)
    assert redis.dbsize() < keys_before + 10
    assert redis.zcard(keys.seen_signals(floor.station)) == 500
    job.reply(dosed=-39.5).reply()
    job.act("answer", attempt=job.view.prompts[0].attempt, values={"ph": 7})

    past = job.timeline
    assert (past.dropped, past.thinned, len(past.entries) < 80) == (0, True, True)
    assert [(e.who, e.text) for e in past.entries if e.kind == "act"][-1] == (
        "operator",
        "answered sample: ph = 7",
    )
    assert (
        "celsius &gt;= target (celsius = 80.5, target = 80)"
        in export(floor.db, job.id, "html", journal=True).decode()
    )
    kept = [each.variables["celsius"] for each in past.readings if "celsius" in each.variables]
    assert (max(kept[:-1]), kept[-1]) == (79.5, 80.5)
    assert 100 < len(kept) <= series.POINTS_PER_TRACE
    assert sum(redis.memory_usage(k(job.id)) or 0 for k in (keys.series, keys.series_backlog)) < 3e6
