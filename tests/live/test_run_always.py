"""Run-always Work Masters: the station keeps exactly one instance beside its jobs."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from engine import configuration, orders
from engine.apply import Engine
from engine.unit import Unit
from graph.chart.chart import Chart
from graph.job.inputs import Call
from graph.job.lifecycle import Method, State
from graph.station.acceptance import MasterMode, WorkMaster
from recipes.reader import read_recipe
from store import keys
from store.jobs.runs import load_run
from store.redis.transaction import Transaction
from store.stations import run_always
from tests.support.core import action, pull, push, recipe
from tests.support.waiting import until
from tests.support.wire import RECIPE_SCHEMA

ID = "always:alarm"


def lamp(name="on"):
    return recipe("A B", "A>B if done", actions=[push(name, "A", stop_type="off")])


def keep(mes, chart, **fields):
    mes.store_recipe("alarm", chart, **{"mode": "run_always", **fields})


def refusal(answer, status=16):
    assert answer.data["ReturnStatus"] == status
    return answer.attributes["mdcserrormessage"]


def standing(inside):
    return run_always.of_station(Transaction(inside.db), inside.station)


def instance(inside):
    return orders.look_up(Transaction(inside.db), inside.station, ID, run_always_too=True)


def operate(site, station, method):
    Engine(site.settings).transact(
        lambda unit: orders.call(unit, station, ID, Call(method), run_always_too=True)
    )


def test_it_runs_beside_the_jobs_and_the_mes_sees_nothing_of_it(mes, equipment, inside):
    mes.configure("jobacceptance", {"max_downloadable_job_orders": 1})
    keep(mes, lamp())
    assert equipment.next_command("on").attributes["joborderid"] == ID
    mes.store_recipe("wm", recipe("A B", "A>B", actions=[push("x", "A"), pull("part", "B")]))
    mes.start("J", "wm")
    command = equipment.next_command("x")
    equipment.event("part", {"n": 1})  # Only a job that runs alone holds it.
    running = mes.call("RequestJobResponseByJobOrderState", {"JobOrderState": [3]})
    assert [each["JobOrderID"] for each in running.data["JobResponses"]] == ["J"]
    equipment.reply(command)
    assert mes.result("J").variables == {"n": 1}
    assert not [each for each in mes.seen if ID in each.topic or ID.encode() in each.payload]

    for method in ("Abort", "RequestJobResponseByJobOrderID"):
        assert "has no job" in refusal(mes.call(method, {"JobOrderID": ID}), 2)
    order = {"JobOrderID": "always:mine", "WorkMasterID": ["wm"]}
    assert "choose another JobOrderID" in refusal(mes.call("Store", {"JobOrder": order}))
    assert instance(inside).state is State.RUNNING


def test_it_gets_signals_and_events(mes, equipment, inside):
    equipment.signal({"before": 1})
    until(lambda: inside.redis.exists(keys.station(inside.station)))
    keep(mes, recipe("A B", "A>B if done", actions=[pull("trip", "A"), pull("ack", "A")]))
    equipment.signal({"after": 2}), equipment.signal({"own": 3}, job=ID)
    equipment.event("trip", {"code": 4}), equipment.event("ack", {"by": 5}, job=ID)
    expected = {"before": 1, "after": 2, "own": 3, "code": 4, "by": 5}
    until(lambda: instance(inside).variables == expected)


def test_it_is_started_again_after_its_stop_commands_and_a_back_off(
    site, mes, equipment, inside, station
):
    keep(mes, lamp())
    equipment.reply(equipment.next_command("on"))
    operate(site, station, Method.PAUSE)
    assert (first := instance(inside)).state is State.SUSPENDED
    operate(site, station, Method.ABORT)
    off = equipment.next_command("off")
    assert standing(inside) == [run_always.RunAlwaysEntry("alarm", first.id)]
    answered = inside.db.clock.now().wall
    equipment.reply(off)
    equipment.reply(equipment.next_command("on"))
    assert instance(inside).started >= answered + 1000
    assert inside.redis.ttl(keys.run(first.id)) > 0

    equipment.signal({"done": True}, job=ID)
    equipment.reply(equipment.next_command("off"))
    until(lambda: standing(inside)[0].restarts == 2)
    assert instance(inside).state is State.ENDED
    keep(mes, lamp(), mode="disabled")
    assert standing(inside) == []


def test_another_recipe_takes_over_in_good_order_and_the_same_changes_nothing(
    mes, equipment, inside
):
    keep(mes, lamp())
    equipment.reply(equipment.next_command("on"))
    first = instance(inside)
    keep(mes, lamp(), Description="the same recipe")
    assert (instance(inside).id, instance(inside).outcome) == (first.id, None)
    keep(mes, lamp("flash"))
    off = equipment.next_command("off")
    assert instance(inside).id == first.id
    equipment.reply(off)
    equipment.next_command("flash")
    assert [command.type for command in equipment.commands] == ["on", "off", "flash"]
    assert load_run(Transaction(inside.db), first.id).outcome == "stopped"


@pytest.mark.parametrize("how", ["remove", "disabled", "callable"])
def test_it_is_stopped_when_it_is_no_longer_run_always(mes, equipment, inside, how):
    keep(mes, lamp())
    equipment.next_command("on")
    run_id = instance(inside).id
    if how == "remove":
        mes.configure("workmaster", {"ID": "alarm"}, mdcsoperation="remove")
    else:
        keep(mes, lamp(), mode=how)
    equipment.reply(equipment.next_command("off"))
    until(lambda: not standing(inside))
    assert inside.redis.ttl(keys.run(run_id)) > 0


def test_a_halt_stops_only_the_restart_of_one_whose_stop_command_failed(
    site, mes, equipment, inside, station
):
    keep(mes, lamp())
    equipment.next_command("on")
    operate(site, station, Method.ABORT)
    equipment.reply(equipment.next_command("off"), error="stuck")
    until(lambda: mes.indexes and mes.indexes[-1].get("halted"))
    keep(mes, lamp("flash"))
    mes.store_recipe("other", lamp("watch"), mode="run_always")
    equipment.next_command("watch")
    assert instance(inside).state is State.ABORTED
    mes.call("stepchord.release.v1", {})
    equipment.next_command("flash")


def test_a_change_that_would_leave_it_unable_to_run_is_refused(mes, inside):
    outer = recipe("A", actions=[action("recipe", "sub", "A", work_master="inner")])
    item = {"ID": "alarm", "mode": "run_always", "dataschema": RECIPE_SCHEMA}
    assert "carries no recipe" in refusal(mes.configure("workmaster", item))
    assert "is not stored" in refusal(mes.configure("workmaster", item | {"data": outer}))
    unset = item | {"data": lamp(), "Parameters": [{"ID": "limit"}]}
    assert "is required (in its Parameters)" in refusal(mes.configure("workmaster", unset))
    assert standing(inside) == []

    mes.store_recipe("inner", recipe("A B", "A>B if done"))
    keep(mes, outer)
    removal = mes.configure("workmaster", {"ID": "inner"}, mdcsoperation="remove")
    assert 'run-always Work Master "alarm" could not run' in refusal(removal)


def store_alarm(station):
    master = WorkMaster("alarm", Chart(read_recipe(lamp())), mode=MasterMode.RUN_ALWAYS)
    return lambda unit: configuration.add_work_masters(unit, station, [master])


def test_racing_writers_start_one(site, inside, station):
    engines = [Engine(site.settings) for _ in range(8)]
    with ThreadPoolExecutor(len(engines)) as pool:
        list(pool.map(lambda engine: engine.transact(store_alarm(station)), engines))
    running = instance(inside)
    digest = running.order.masters["alarm"].chart.digest
    users = [user.decode() for user in inside.redis.smembers(keys.chart_users(digest))]
    runs = filter(None, (load_run(Transaction(inside.db), user) for user in users))
    assert [run.id for run in runs if run.station == station] == [running.id]


def test_the_sweeper_starts_it_if_the_writer_died_right_after_its_commit(
    equipment, inside, station
):
    unit = Unit(inside.db)
    store_alarm(station)(unit)
    assert unit.commit()
    assert equipment.next_command("on").attributes["joborderid"] == ID


def test_a_station_file_sets_the_mode(site, mes, equipment, station, tmp_path):
    modes = {"alarm": "run_always", "old": "disabled"}
    items = [{"ID": id, "mode": mode, "data": lamp()} for id, mode in modes.items()]
    (file := tmp_path / "station.json").write_text(json.dumps({"workmaster": items}))
    command = [sys.executable, "-m", "stepchord", "station", "apply", file, "--station", station]
    subprocess.run(command, env=site.environment, check=True)
    assert equipment.next_command("on").attributes["joborderid"] == ID
    order = {"JobOrderID": "J", "WorkMasterID": ["old"]}
    assert "has mode disabled" in refusal(mes.call("Store", {"JobOrder": order}))
