"""Outputs, guards and the equipment's hold in a real plant, judged by what the equipment gets."""

from datetime import datetime

import pytest
from celery import states

from engine.celery.factory import make_app
from store import keys
from tests.support.core import action, assign, parallel, pull, push, recipe, switch
from tests.support.waiting import until

pytestmark = pytest.mark.forked_roles

HELD, SUSPENDED = (4, 1), (4, 2)
HEAT = recipe(
    "Heat Done",
    "Heat>Done if done",
    actions=[push("ring", "Heat", "P"), switch("heater", "Heat", while_paused="stop")],
)
PUMP = recipe("Run Done", "Run>Done if done", actions=[switch("pump", "Run")])


def start(mes, equipment, chart, *, answering=True, job="J"):
    equipment.auto_reply({"*": None} if answering else {})
    mes.store_recipe(job, chart)
    mes.start(job, job)


def call(mes, method, job="J"):
    assert mes.call(method, {"JobOrderID": job}).data["ReturnStatus"] == 1


def answered(inside, job="J"):
    """Waits until the job has the reply to each of its commands."""
    until(lambda: not any(scope.attempts for scope in inside.run(job).scopes.values()))


def published(inside):
    """Waits until no command would be sent again by a bridge that starts afresh."""
    until(lambda: not inside.redis.exists(keys.outbox(inside.station)))


def dose(seconds):
    valve = switch("valve", "Dose", "L", duration_seconds=seconds, while_paused="stop")
    return recipe("Dose Done", f"Dose>Done if Dose.T >= {seconds}", actions=[valve])


def open_seconds(equipment):
    times = [datetime.fromisoformat(each.attributes["time"]) for each in equipment.commands]
    return sum((off - on).total_seconds() for on, off in zip(times[::2], times[1::2], strict=True))


def test_each_head_of_a_loop_is_shut_before_the_next_opens(mes, equipment):
    fill = switch("valve", "Fill", parameters={"head": "${head}"}, identity=["head"])
    chart = recipe(
        "Fill Done",
        *("Fill>Done if head >= 3", "Fill>Fill"),
        actions=[fill, assign("Fill", "P0", head="${head + 1}")],
        variables={"head": 1},
    )
    start(mes, equipment, chart)
    assert mes.result("J").outcome == "completed"
    assert equipment.got(6) == [f"valve.{to} {head}" for head in (1, 2, 3) for to in ("on", "off")]


def test_a_dose_is_shut_in_a_pause_and_gets_the_rest_of_its_time(mes, equipment, inside):
    start(mes, equipment, dose(600))
    equipment.got(1), answered(inside)
    call(mes, "Pause")
    assert equipment.got(2) == ["valve.on", "valve.off"]
    call(mes, "Resume")
    assert equipment.got(3) == ["valve.on", "valve.off", "valve.on"]
    on, off, again = (each.at for each in inside.notes("J", "action"))
    (limit,) = inside.run("J").root.activations
    assert limit.until - limit.since == pytest.approx(600_000 - (off - on), abs=2)
    assert again > off


def test_equipment_that_can_pause_by_itself_is_told_to(mes, equipment, inside):
    cip = switch("cip", "Wash", pause_type="cip.hold", resume_type="cip.restart")
    start(mes, equipment, recipe("Wash", actions=[cip]), answering=False)
    running = equipment.next_command("cip.on")
    equipment.auto_reply({"cip.hold": None, "cip.restart": None, "cip.off": None})
    call(mes, "Pause"), call(mes, "Resume")
    equipment.got(3), equipment.reply(running)
    assert mes.result("J").outcome == "completed"
    assert equipment.got(4) == ["cip.on", "cip.hold", "cip.restart", "cip.off"]


def test_a_guard_holds_the_job_and_refuses_resume_until_it_clears(site, mes, equipment, inside):
    guard = {"name": "cool", "condition": "celsius < 95", "message": "It is at ${celsius} °C."}
    equipment.signal({"celsius": 20})
    until(lambda: inside.redis.exists(keys.station(mes.station)))
    start(mes, equipment, HEAT | {"guards": [guard]})
    equipment.got(2), equipment.signal({"celsius": 97})
    mes.wait_state("J", *HELD)
    refusal = mes.call("Resume", {"JobOrderID": "J"})
    assert refusal.data["ReturnStatus"] == 8
    assert 'guard "cool" is tripped: It is at 97 °C.' in refusal.attributes["mdcserrormessage"]
    assert equipment.got(3) == ["ring", "heater.on", "heater.off"]

    equipment.signal({"celsius": 80})
    until(lambda: inside.notes("J", "cleared"))
    call(mes, "Resume")
    equipment.got(4), equipment.signal({"done": True})
    assert mes.result("J").outcome == "completed"
    assert equipment.got(5)[3:] == ["heater.on", "heater.off"]
    until(lambda: f'station="{mes.station}" job="J" tripped guard="cool"' in site.log("equipment"))
    assert "97 °C" not in site.log("equipment")


def test_the_equipments_hold_holds_every_job_and_resume_starts_only_outputs(mes, equipment, inside):
    mes.configure("jobacceptance", {"max_running_jobs": 2})
    start(mes, equipment, PUMP | {"actions": [push("ring", "Run", "P"), *PUMP["actions"]]})
    equipment.got(2), answered(inside)
    start(mes, equipment, HEAT, job="paused")
    equipment.got(4), call(mes, "Pause", "paused"), equipment.got(5)
    equipment.hold("emergency stop", id="hold-1")
    for job in ("J", "paused"):
        mes.wait_state(job, *HELD)
        assert inside.run(job).interruption == "emergency stop"

    call(mes, "Resume")
    equipment.got(6), equipment.hold("emergency stop", id="hold-1")
    equipment.signal({"done": True})
    assert mes.result("J").outcome == "completed"
    assert equipment.got(7)[5:] == ["pump.on", "pump.off"]
    assert len(inside.notes("paused", "equipment_hold")) == 1


def test_a_followed_set_point_never_overlaps_and_the_latest_wins(mes, equipment, inside):
    pump = switch("pump", "Run", parameters={"rpm": "${rpm}"}, follow=True, identity=[])
    start(mes, equipment, PUMP | {"actions": [pump], "variables": {"rpm": 1}}, answering=False)
    equipment.reply(equipment.next_command())
    equipment.signal({"rpm": 2})
    second = equipment.next_command()
    for rpm in (3, None, 4):
        equipment.signal({"rpm": rpm})
    equipment.auto_reply({"*": None}), equipment.reply(second)
    equipment.got(3), equipment.signal({"done": True})
    assert mes.result("J").outcome == "completed"
    assert equipment.got(4) == ["pump.on 1", "pump.on 2", "pump.on 4", "pump.off 1"]


@pytest.mark.parametrize("cancelled", [False, True], ids=["joined", "cancelled"])
def test_legs_that_are_left_together(site, mes, equipment, inside, cancelled):
    legs = parallel("Both", "Cool", "Clamp Drill", leave="together", cancel_condition="broken")
    actions = [switch("coolant", "Cool"), switch("drill", "Drill"), pull("through", "Drill")]
    chart = recipe(
        "Init Cool Clamp Drill End",
        *("Init>Both", "Both>End"),
        branches=[legs],
        actions=[*actions, push("eject", "End", "P")],
        variables={"broken": False},
    )
    start(mes, equipment, chart)
    until(lambda: any(visit.finished for visit in inside.run("J").root.visits.values()))
    assert sorted(equipment.got(2)) == ["coolant.on", "drill.on"]
    visits = {v.place.name: v.id for v in inside.run("J").root.visits.values()}
    app = make_app(site.settings)
    cool, drill = (app.AsyncResult(visits[name]) for name in ("Cool", "Drill"))
    until(lambda: inside.redis.zcard(f"celery-taskset-meta-{visits['Both']}.j") == 1)
    assert cool.state == states.PENDING  # Its leg has reported, and it is still active.

    equipment.signal({"broken": True}) if cancelled else equipment.event("through", {}, job="J")
    assert mes.result("J").outcome == "completed"
    *stops, last = equipment.got(5)[2:]
    assert (sorted(stops), last) == (["coolant.off", "drill.off"], "eject")
    assert [cool.state, drill.state] == [states.REVOKED if cancelled else states.SUCCESS] * 2
    if not cancelled:
        assert cool.result == {"coolant": {"status": "completed", "data": None}}
    assert len(inside.notes("J", "joined")) == 1
    assert f'"{mes.station}" job="J" step="Both" its task was lost' not in site.log("beat")


def test_a_sub_recipes_fault_is_retried_and_caught_once_its_outputs_are_off(mes, equipment):
    mes.store_recipe("sub", recipe("A", actions=[switch("pump", "A"), push("probe", "A", "P")]))
    run = action("recipe", "dose", "Dose", work_master="sub", retries=1, on_error="continue")
    actions = [run, push("alarm", "Alarm", "P")]
    start(
        mes,
        equipment,
        recipe("Dose Alarm", "Dose>Alarm if dose.failed", actions=actions),
        answering=False,
    )
    for _ in range(2):
        equipment.reply(equipment.next_command("pump.on"))
        equipment.reply(equipment.next_command("probe"), error="dry")
        stop = equipment.next_command("pump.off")
        assert equipment.got(1)[-1] == "pump.off"
        equipment.reply(stop)
    equipment.reply(equipment.next_command("alarm"))
    assert mes.result("J").outcome == "completed"
    assert equipment.got(7) == ["pump.on", "probe", "pump.off"] * 2 + ["alarm"]


@pytest.mark.slow
def test_a_dose_is_whole_though_the_bridge_and_the_worker_die_in_its_pause(
    own_plant, mes, equipment, inside
):
    own_plant.start_all()
    start(mes, equipment, dose(3))
    equipment.got(1), answered(inside), equipment.auto_reply({})
    call(mes, "Pause")
    stop = equipment.next_command("valve.off")
    published(inside), own_plant.kill("equipment"), own_plant.kill("worker")
    equipment.reply(stop), equipment.auto_reply({"*": None})
    own_plant.start("worker"), own_plant.start("equipment")
    answered(inside), mes.wait_state("J", *SUSPENDED)
    call(mes, "Resume")
    assert mes.result("J").outcome == "completed"
    assert equipment.got(4) == ["valve.on", "valve.off"] * 2
    assert open_seconds(equipment) >= 2.9


@pytest.mark.slow
def test_a_hold_that_waited_for_a_dead_bridge_holds_from_its_time(
    own_plant, mes, equipment, inside
):
    own_plant.start_all()
    start(mes, equipment, dose(600))
    equipment.got(1), answered(inside)
    published(inside), own_plant.kill("equipment")
    sent = datetime.now().astimezone()
    equipment.event("stepchord.hold.v1", {"reason": "no heartbeat"}, time=sent.isoformat())
    own_plant.start("equipment")
    mes.wait_state("J", *HELD)
    (entry,) = inside.notes("J", "equipment_hold")
    assert entry.at / 1000 - entry.note.off_seconds == pytest.approx(sent.timestamp(), abs=0.05)
    call(mes, "Resume")
    assert equipment.got(3) == ["valve.on", "valve.off", "valve.on"]
