"""The equipment's hold. The test hands each message to the bridge's code, so it sets the order."""

import json
import uuid

import pytest

from bridges.mqtt.message import Message
from bridges.mqtt.topics import Topics
from engine import unit as units
from engine.unit import Unit
from graph.clock import timestamp
from graph.job.inputs import Admit, Call, Signal
from graph.job.lifecycle import Method
from graph.job.run import Run
from store import keys
from store.jobs import charts
from store.jobs.journal import read_journal
from store.stations import notices
from tests.operating.floor import Job
from tests.races.test_routing import Station
from tests.support.core import order_for, recipe, switch
from tests.support.inside import receive

PUMP = recipe("Run Done", "Run>Done if done", actions=[switch("pump", "Run")])
STOP = {"reason": "emergency stop"}
DEFAULTS = ("held by the equipment", True, 0)


class Died(BaseException):
    pass


class Site(Station):
    def hold(self, data=STOP, *, leaf="events", backlog=False, retain=False, **attributes):
        topic = f"app/equipment/{self.station}/{leaf}"
        event = {"specversion": "1.0", "source": "plc", "type": "stepchord.hold.v1"}
        event |= {"id": uuid.uuid4().hex, **attributes}
        message = Message(
            topic,
            data if isinstance(data, bytes) else json.dumps(data).encode(),
            content_type="application/json",
            user_properties=tuple((name, text) for name, text in event.items() if text),
            retain=retain,
        )
        parsed = Topics("app/jobs", "app/equipment").parse(topic)
        receive(self.engine, parsed, message, from_backlog=backlog)

    def notices(self, kind):
        return [each.reason for each in notices.latest(self.db, self.station, notices.Kind(kind))]


def holds(job):
    found = (each.note for each in read_journal(job.db, job.id))
    return [(n.reason, n.outputs_off, n.off_seconds) for n in found if n.kind == "equipment_hold"]


@pytest.fixture
def floor(engine, station):
    floor = Site(engine, station)
    floor.allow(3)
    return floor


@pytest.fixture
def job(floor):
    return floor.start(PUMP).reply()


def test_it_holds_what_has_started_in_one_commit_whatever_job_it_names(floor, job, commits):
    def start_instance(unit):
        charts.put(unit, (order := order_for(PUMP)).master.chart, "test")
        run = Run(uuid.uuid4().hex[:16], floor.station, order, run_always=True)
        return unit.advance(unit.advance(run, Call(Method.STORE_AND_START)).run, Admit()).run.id

    paused, stored = floor.start(PUMP).call("Pause"), floor.start(PUMP, method="Store")
    instance = Job(floor, floor.engine.transact(start_instance))
    commits.clear()
    floor.hold({"reason": "door", "outputs_off": False, "code": 7}, joborderid=job.run.order.job_id)
    states = [each.run.state for each in (job, paused, stored, instance)]
    assert states == ["held", "held", "stored_ready", "running"]
    assert (holds(paused), len(commits)) == ([("door", False, 0)], 1)
    assert not any(map(floor.notices, notices.Kind))


@pytest.mark.parametrize(
    ("data", "held", "fault"),
    [
        (b"", DEFAULTS, "its data must be an object"),
        ("stop", DEFAULTS, "its data must be an object"),
        (b'{"reason": ', DEFAULTS, "JSON"),
        ({}, DEFAULTS, "it has no reason"),
        ({"reason": 7}, DEFAULTS, "reason must be text"),
        ({"reason": "x", "outputs_off": "no"}, ("x", True, 0), "outputs_off must be true or false"),
        ({"reason": "x", "output_off": False}, ("x", True, 0), 'did you mean "outputs_off"?'),
        *(
            ({"reason": "x", "off_seconds": value}, ("x", True, 0), "off_seconds must be a number")
            for value in ("5", -1, True, 1e300)
        ),
    ],
)
def test_a_faulty_one_holds_too_and_a_notice_names_the_fault(floor, job, data, held, fault):
    floor.hold(data)
    assert (job.run.state, holds(job)) == ("held", [held])
    (notice,) = floor.notices("unreadable")
    assert fault in notice


def test_on_the_topic_of_replies_it_holds_and_as_a_retained_replay_it_does_not(floor, job):
    floor.hold(retain=True)
    assert (job.run.state, len(floor.notices("late"))) == ("running", 1)
    floor.hold(leaf="responses")
    assert job.run.state == "held"


def test_a_repeat_holds_nothing_and_says_so_if_a_job_runs(floor, job):
    floor.hold(id="1"), floor.hold(id="1")
    assert floor.notices("late") == []
    job.call("Resume"), floor.hold(id="1")
    assert (job.run.state, len(holds(job))) == ("running", 1)
    assert "give each its own id" in floor.notices("late")[0]


def test_without_an_id_each_one_counts(floor, job):
    floor.hold(id=""), job.call("Resume"), floor.hold(id="")
    assert (job.run.state, len(holds(job))) == ("held", 2)
    assert "the event has no id" in floor.notices("unreadable")[0]


def test_with_no_job_running_it_leaves_a_notice_and_is_not_kept(floor):
    floor.hold(id="1")
    job = floor.start(PUMP)
    floor.hold(id="1")
    assert floor.notices("unmatched") == ["no job was running to be held: emergency stop"]
    assert job.run.state == "running"


def test_from_the_backlog_its_wait_is_added(floor, job):
    floor.hold(STOP | {"off_seconds": 2}, backlog=True, time=timestamp(job.run.started))
    (entry,) = (e for e in read_journal(job.db, job.id) if e.note.kind == "equipment_hold")
    assert entry.note.off_seconds == pytest.approx(2 + (entry.at - job.run.started) / 1000)
    assert "which the job counts as time off" in floor.notices("late")[0]


@pytest.mark.parametrize(
    "time", ["", "noon", "2020-01-01T00:00:00", "1970-01-01T00:00:00Z", "2999-01-01T00:00:00Z"]
)
def test_a_time_that_cannot_be_right_gives_no_dose_twice(floor, job, time):
    floor.hold(STOP | {"off_seconds": 2}, backlog=True, time=time)
    assert holds(job) == [("emergency stop", True, 2)]
    assert "may have been off for longer" in floor.notices("late")[0]


def test_a_job_that_started_while_it_waited_is_held_with_no_time_counted(floor):
    job = floor.start(PUMP, seen=False)
    floor.hold(backlog=True, time=timestamp(job.run.started - 60_000))
    assert (job.run.state, job.run.frozen_at) == ("held", 0)


def test_a_job_that_starts_during_its_commit_is_held(floor, monkeypatch):
    commit, started = Unit.commit, []

    def interrupted(unit):
        monkeypatch.undo()
        started.append(floor.start(PUMP))
        return commit(unit)

    monkeypatch.setattr(Unit, "commit", interrupted)
    floor.hold()
    assert started[0].run.state == "held"


def test_busy_jobs_are_held_one_by_one_and_once_though_the_bridge_dies_half_way(floor, monkeypatch):
    jobs = [floor.start(PUMP).reply() for _ in range(3)]
    commit, alive = Unit.commit, [True]

    def contested(unit):
        if len(unit.advanced) > 1:
            jobs[0].feed(Signal({"n": uuid.uuid4().hex}))
        committed = commit(unit)
        if any(map(holds, jobs)) and alive and alive.pop():
            raise Died
        return committed

    monkeypatch.setattr(Unit, "commit", contested)
    with pytest.raises(Died):
        floor.hold(id="1")
    assert sorted(len(holds(job)) for job in jobs) == [0, 0, 1]
    floor.hold(id="1")
    assert [len(holds(job)) for job in jobs] == [1, 1, 1]


def test_neither_a_damaged_job_nor_a_faulty_one_keeps_it_from_the_others(floor, job, monkeypatch):
    damaged, faulty = floor.start(PUMP), floor.start(PUMP)
    floor.db.redis.hset(keys.run(damaged.id), "record", b"?")
    advance = units.advance
    monkeypatch.setattr(
        units, "advance", lambda run, *rest: 1 / 0 if run.id == faulty.id else advance(run, *rest)
    )
    floor.hold()
    assert job.run.state == "held"
    named = {notice.split()[1] for notice in floor.notices("unmatched")}
    assert named == {damaged.id, faulty.id}
    floor.db.redis.srem(keys.running(floor.station), damaged.id)
