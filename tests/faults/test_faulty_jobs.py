"""One faulty job, or one poison message, never stops the others. Roles run in this process."""

import json
import uuid

import pytest

from bridges.equipment.outbound import Outbound
from bridges.mes.inbound import receive
from bridges.mqtt.link import Link
from bridges.mqtt.message import Message
from bridges.mqtt.topics import Topics
from engine import routing, sweeper
from engine import unit as unit_module
from engine.apply import Engine
from graph.clock import Now
from graph.job.inputs import Admit, Begin, Call, Event, Reply, Tick
from graph.job.lifecycle import State
from graph.rules.agenda import owed
from store import keys
from store.jobs import outbox
from tests.support.core import pull, push, recipe
from tests.support.waiting import until
from tests.support.wire import RECIPE_SCHEMA, call_type

VALVE = recipe("A", actions=[push("open", "A", stop_type="shut")])
WAITING = recipe("A", actions=[pull("part", "A")])
TIMED = recipe("A B", "A>B if A.T >= 0.05")
CONFIG = "com.github.schamberger.ISA95-JOBCONTROL_V2.config.{}.v1"


class Floor:
    """Stands in for the MES and the worker of one station."""

    def __init__(self, site, inside, monkeypatch):
        self.engine, self.inside, self.station = Engine(site.settings), inside, inside.station
        self._monkeypatch = monkeypatch

    def call(self, type, data):
        event = {"specversion": "1.0", "id": uuid.uuid4().hex, "source": "mes", "data": data}
        message = Message("commands", json.dumps(event | {"type": call_type(type)}).encode())
        return receive(self.engine, self.station, message)[1]

    def submit(self, chart, jobs, at_once=1):
        self.call(CONFIG.format("jobacceptance"), {"max_running_jobs": at_once})
        master = {"ID": "wm", "data": chart, "dataschema": RECIPE_SCHEMA}
        self.call(CONFIG.format("workmaster"), master)
        for job in jobs:
            order = {"JobOrderID": job, "WorkMasterID": [{"ID": "wm"}]}
            assert self.call("StoreAndStart", {"JobOrder": order}).status == 1

    def work(self, *jobs):
        for run in map(self.inside.run, jobs):
            for _, task in owed(run, self.engine.db.clock.now()):
                self.engine.apply(run.id, Begin(task.visit))

    def commands(self):
        (work,) = outbox.work(self.engine.db, [self.station])[1]
        return work.commands

    def damage(self, job):
        self.inside.redis.hset(keys.run(self.inside.run(job).id), "record", b"[1,{")

    def break_core(self, jobs, inputs=object):
        real = unit_module.advance

        def advance(run, input, *times):
            if run.order.job_id in jobs and isinstance(input, inputs):
                raise ZeroDivisionError("a bug")
            return real(run, input, *times)

        self._monkeypatch.setattr(unit_module, "advance", advance)

    def spoil(self, job, how):
        self.damage(job) if how == "damaged" else self.break_core([job])


@pytest.fixture
def floor(site, inside, monkeypatch):
    return Floor(site, inside, monkeypatch)


beyond_help = pytest.mark.parametrize("how", ["damaged", "always raising"])


def test_a_core_that_raises_aborts_the_job_and_shuts_its_valve(floor, inside):
    floor.submit(VALVE, "JK")
    floor.work("J")
    floor.break_core("J", Reply)
    floor.engine.apply(inside.run("J").id, Reply(floor.commands()[0].command.id))
    assert inside.run("J").state is State.ABORTED
    assert "ZeroDivisionError" in inside.notes("J", "state")[-1].note.reason
    assert [each.command.type for each in floor.commands()] == ["shut"]


def test_the_station_of_a_job_aborted_so_goes_on_at_once(floor, inside):
    floor.submit(WAITING, "JK")
    floor.break_core("J", Begin)
    floor.work("J")
    assert [inside.run(job).state for job in "JK"] == [State.ABORTED, State.RUNNING]


def test_a_call_that_the_core_raises_at_is_refused_and_harms_nothing(floor, inside):
    floor.submit(WAITING, "J")
    floor.break_core("J", Call)
    assert floor.call("Pause", {"JobOrderID": "J"}).error_kind == "internal"
    assert inside.run("J").state is State.RUNNING
    assert len(inside.notices("unreadable")) == 1


@pytest.mark.parametrize("count", [3, pytest.param(400, marks=pytest.mark.slow)])
def test_any_number_of_jobs_that_cannot_start_are_aborted(floor, inside, count):
    faulty = [str(n) for n in range(count)]
    floor.submit(WAITING, ["first", *faulty, "last"])
    floor.break_core(faulty, Admit)
    floor.call("Abort", {"JobOrderID": "first"})
    assert {inside.run(job).state for job in faulty} == {State.ABORTED}
    assert inside.run("last").state is State.RUNNING


@beyond_help
def test_a_queued_job_is_passed_over(floor, inside, how):
    floor.submit(WAITING, "JKL")
    floor.spoil("K", how)
    floor.call("Abort", {"JobOrderID": "J"})
    assert inside.run("L").state is State.RUNNING
    assert "will not start" in inside.notices("unreadable")[0].reason


@beyond_help
def test_a_running_job_keeps_its_place_and_stops_no_timer_of_another(floor, inside, how):
    floor.submit(TIMED, "JKLM", at_once=2)
    floor.work("J", "K")
    floor.spoil("J", how)
    until(lambda: sweeper.sweep(floor.engine) or inside.active("K", "entered") == ["B"])
    floor.work("K")
    assert inside.run("L").state is State.RUNNING
    assert inside.run("M").started is None
    assert floor.engine.apply(inside.run("L").id, Tick()).refused is None


@beyond_help
def test_its_late_command_holds_up_no_other(site, floor, equipment, station, how):
    floor.submit(VALVE, "JK", at_once=2)
    floor.work("J", "K")
    floor.spoil("J", how)
    now = floor.engine.db.clock.now()
    with Link(site.settings.mqtt, station, session=False) as link:
        outbound = Outbound(floor.engine, Topics("app/jobs", "app/equipment"), link)
        work = outbox.work(floor.engine.db, [station])[1][0]
        outbound.publish(station, work, Now(now.steady + 1_000, now.wall))
        outbound.drain()
    equipment.wait(lambda: "K" in [c.attributes["joborderid"] for c in equipment.commands], "K")
    assert floor.commands() == []


@pytest.mark.parametrize("how", ["damaged", "raising"])
def test_the_first_to_wait_for_an_event_does_not_keep_it_from_the_next(floor, inside, how):
    floor.submit(WAITING, "JK", at_once=2)
    floor.work("J", "K")
    floor.damage("J") if how == "damaged" else floor.break_core("J", Event)
    heard = routing.EquipmentMessage(floor.station, "part", {}, fingerprint="one")
    routing.event(floor.engine, heard, from_backlog=False)
    assert inside.run("K").state is State.ENDED


def test_unreadable_deadlines_stop_no_sweep_and_fill_no_log(floor, inside, caplog):
    floor.submit(TIMED, "J")
    floor.work("J")
    odd = [b"", b"timer", b"later:1", b"timer:\xff", b"timer:nobody", b"station:nowhere"]
    for _ in range(10):
        inside.redis.zadd(keys.DEADLINES, dict.fromkeys(odd, 1))
        sweeper.sweep(floor.engine)
    until(lambda: sweeper.sweep(floor.engine) or inside.active("J", "entered") == ["B"])
    assert caplog.text.count("b'later:1' cannot be read") == 3
