"""Steps are tasks on their station's queue, and a simultaneous branch is a chord."""

import pytest
from celery import states

from engine.celery.factory import make_app
from stepchord.processes.child import stop_all
from store import keys
from tests.support.core import parallel, pull, push, recipe
from tests.support.waiting import until
from tests.support.wire import Equipment, Mes

pytestmark = pytest.mark.forked_roles

FORKED = recipe(
    "Init A1 A2 B End",
    *("Init>Both", "Both>End"),
    branches=[parallel("Both", "A1 A2", "B")],
    actions=[push(name.lower(), name) for name in ("Init", "A1", "A2", "B", "End")],
)


def test_steps_run_on_their_stations_worker_alone_and_the_chord_joins_without_beat(
    own_plant, mes, equipment, inside, station
):
    own_plant.start_all(without=("worker", "beat"))
    own_plant.start("worker", "--station", "other")
    mes.store_recipe("wm", FORKED)
    mes.start("J", "wm")
    with Mes(own_plant.settings.mqtt, "other") as other:
        other.store_recipe("wm", recipe("A"))
        other.start("J", "wm")
        assert other.result("J").outcome == "completed"
    assert [task["shadow"] for task in inside.queued()] == [f"{station}/J/Init"]
    assert equipment.commands == []

    # With the worker stopped at each turn, the queue shows what is sent.
    worker = own_plant.start("worker", "--station", station)
    init = equipment.next_command("init")
    stop_all([worker])
    equipment.reply(init, {"v": 1})
    a1, b = until(lambda: len(queued := inside.queued()) == 2 and queued)
    assert (a1["group"], a1["group_index"], b["group_index"]) == (b["group"], 0, 1)
    assert a1["chord"]["task"] == "stepchord.converge"

    worker = own_plant.start("worker", "--station", station)
    equipment.reply(equipment.next_command("a1"), {"v": 2})
    last = [equipment.next_command(type) for type in ("a2", "b")]
    stop_all([worker])
    for command in last:
        equipment.reply(command)
    (callback,) = until(inside.queued)
    assert (callback["task"], callback["id"]) == ("stepchord.converge", a1["group"])
    assert inside.active("J", "joining") == ["Both"]

    own_plant.start("worker", "--station", station)
    equipment.reply(equipment.next_command("end"))
    assert mes.result("J").outcome == "completed"
    assert len(equipment.commands) == 5
    task = make_app(own_plant.settings).AsyncResult(a1["id"])
    assert task.state == states.SUCCESS
    assert task.result == {"a1": {"status": "completed", "data": {"v": 2}}}


def test_fifty_waiting_steps_hold_no_worker_slot(plant, mes, equipment, inside, station):
    names = [f"S{n}" for n in range(50)]
    actions = [pull("part", name) for name in names]
    branch = parallel("All", *names)
    mes.store_recipe(
        "wm", recipe(" ".join(["I", *names]), "I>All", branches=[branch], actions=actions)
    )
    mes.start("J", "wm")
    until(lambda: len(inside.active("J")) == 50)

    inspect = make_app(plant.settings).control.inspect(limit=2, timeout=10)
    for held in (inspect.active(), inspect.reserved()):
        assert [task for tasks in held.values() for task in tasks if station in str(task)] == []
    with Mes(plant.settings.mqtt, f"{station}-b") as other:
        other.store_recipe("wm", recipe("A"))
        other.start("J", "wm")
        assert other.result("J").outcome == "completed"

    for _ in names:
        equipment.event("part", {}, job="J")
    assert mes.result("J").outcome == "completed"
    assert len(inside.notes("J", "joined")) == 1


@pytest.mark.slow
def test_beat_leaves_no_file_behind(own_plant, tmp_path, monkeypatch):
    (tmp_path / "cwd").mkdir()
    monkeypatch.chdir(tmp_path / "cwd")
    own_plant.start("beat")
    own_plant.stop("beat")
    assert list((tmp_path / "cwd").iterdir()) == []


def test_abort_and_its_stop_commands_need_no_worker(own_plant, mes, equipment):
    own_plant.start_all(without=("beat",))
    mes.store_recipe("wm", recipe("A", actions=[push("open", "A", stop_type="shut")]))
    mes.start("J", "wm")
    equipment.next_command("open")
    own_plant.kill("worker")
    mes.call("Abort", {"JobOrderID": "J"})
    assert mes.result("J").outcome == "aborted"
    assert equipment.next_command().type == "shut"


def test_an_outage_of_the_equipment_bridge_times_nothing_out(own_plant, mes, inside, station):
    own_plant.start_all()
    mes.configure("jobacceptance", {"max_running_jobs": 3})
    mes.store_recipe("wm", recipe("A", actions=[push("x", "A", timeout_seconds=2)]))
    with Equipment(own_plant.settings.mqtt, station) as equipment:
        mes.start("answered", "wm")
        command = equipment.next_command()
        own_plant.stop("equipment")
        equipment.reply(command)
        mes.start("unpublished", "wm"), mes.start("aborted", "wm")
        until(lambda: inside.redis.zcard(keys.overdue(station)) == 3)
        mes.call("Abort", {"JobOrderID": "aborted"})

        own_plant.start("equipment")
        equipment.reply(equipment.next_command())
        assert mes.result("answered").outcome == mes.result("unpublished").outcome == "completed"
        jobs = [command.attributes["joborderid"] for command in equipment.commands]
        assert jobs == ["answered", "unpublished"]
