"""Losing the primary, with real replicas and Sentinels."""

import time

import pytest

from stepchord.processes.roles import ROLES
from tests.doctor.support import doctor
from tests.failover.support import DOSING, got, halted, heartbeats, operate
from tests.plugins.support import Trial
from tests.support.replicated import MASTER, client
from tests.support.waiting import until

slow = pytest.mark.slow


def begin(site, mes, equipment, replicas):
    site.configure(redis_replicas=replicas)
    site.start_all()
    mes.store_recipe("wm", DOSING)
    mes.start("J", "wm")
    return equipment.next_command("fill")


def test_a_job_goes_on_through_the_loss_of_a_primary_that_is_ahead_of_its_replicas(
    redises, site, mes, equipment, inside
):
    fill = begin(site, mes, equipment, replicas=1)
    mes.wait_state("J", 3)
    redises.cut_off_replicas()
    equipment.reply(fill)
    order = {"JobOrderID": "K", "WorkMasterID": [{"ID": "wm"}]}
    ticket = mes.send("Store", {"JobOrder": order})
    until(lambda: inside.active("J") == ["Dose"] and inside.run("K"))
    until(lambda: all("replicas confirm" in site.log(role) for role in ROLES[2:]))
    assert got(equipment) == ["fill"]
    assert not mes.listed("K")
    assert ticket not in [each.correlation_data for each in mes.on(mes.answer_topic)]

    equipment.auto_reply({"*": {}})
    redises.lose_primary()
    assert mes.answer(ticket, 40).data["ReturnStatus"] == 1
    assert mes.result("J", 40).value("outcome") == "completed"
    assert sorted(got(equipment)) == ["dose", "fill", "valve.off", "valve.on"]
    assert not any(each.get("halted") for each in mes.indexes)


@slow
def test_without_required_replicas_such_a_loss_halts_the_station(redises, site, mes, equipment):
    fill = begin(site, mes, equipment, replicas=0)
    until(lambda: client(redises.primary).execute_command("WAIT", 2, 500) == 2)
    redises.cut_off_replicas()
    equipment.reply(fill)
    equipment.next_command("dose")
    redises.lose_primary()
    assert "gone back in time" in halted(mes)
    mes.wait_state("J", 4, 1)
    assert sorted(got(equipment)) == ["dose", "fill", "valve.on"]


@slow
def test_a_stop_does_not_wait_for_the_replicas(redises, site, mes, equipment, inside):
    equipment.reply(begin(site, mes, equipment, replicas=2))
    equipment.reply(equipment.next_command("valve.on"))
    redises.cut_off_replicas()
    ticket = mes.send("Abort", {"JobOrderID": "J"})
    equipment.reply(equipment.next_command("valve.off"))
    assert ticket not in [each.correlation_data for each in mes.on(mes.answer_topic)]
    redises.reconnect_replicas()
    assert mes.answer(ticket).data["ReturnStatus"] == 1
    assert mes.result("J").value("outcome") == "aborted"


@slow
def test_a_start_never_follows_the_stop_that_overtook_it(redises, site, mes, equipment, inside):
    fill = begin(site, mes, equipment, replicas=1)
    redises.cut_off_replicas()
    equipment.reply(fill)
    until(lambda: inside.active("J") == ["Dose"])
    (warning,) = operate(site, inside, "pause")
    assert "too few of Redis's replicas" in warning
    equipment.reply(equipment.next_command("valve.off"))
    redises.reconnect_replicas()
    mes.wait_state("J", 4)
    equipment.settle()
    assert "valve.on" not in got(equipment)

    equipment.auto_reply({"*": {}})
    for dose in [each for each in equipment.commands if each.type == "dose"]:
        equipment.reply(dose)
    assert operate(site, inside, "resume") == []
    assert mes.result("J").value("outcome") == "completed"
    assert [each for each in got(equipment) if "valve" in each][-2:] == ["valve.on", "valve.off"]


@slow
def test_heartbeats_end_while_no_command_could_be_sent(redises, site, mes, equipment, station):
    begin(site, mes, equipment, replicas=1)
    with heartbeats(site, station) as beats:
        until(lambda: beats.seen)
        redises.cut_off_replicas()
        until(lambda: "replicas confirm" in site.log("equipment"))
        beats.settle()
        before = len(beats.seen)
        time.sleep(2.5)  # Nothing can be waited for that shows an absence.
        assert len(beats.seen) == before
        redises.reconnect_replicas()
        until(lambda: len(beats.seen) > before)


@slow
def test_a_handler_waits_for_the_replicas(redises, site, mes, inside, tmp_path):
    trial = Trial(tmp_path)
    site.configure(redis_replicas=1, plugins="tests.plugins.trials")
    site.start_all()
    mes.store_recipe("wm", trial.recipe("wait"))
    redises.cut_off_replicas()
    mes.send("StoreAndStart", {"JobOrder": {"JobOrderID": "J", "WorkMasterID": [{"ID": "wm"}]}})
    until(lambda: "replicas confirm" in site.log("worker"))
    assert not trial.pids
    redises.reconnect_replicas()
    until(lambda: trial.pids)
    trial.let_go()
    assert mes.result("J").value("outcome") == "completed"


@slow
@pytest.mark.parametrize("how", ["FAILOVER", "SENTINEL FAILOVER"])
def test_a_planned_failover_leaves_no_connection_behind(redises, site, mes, equipment, how):
    equipment.reply(begin(site, mes, equipment, replicas=2))
    equipment.reply(equipment.next_command("valve.on"))
    old = redises.primary
    if how == "FAILOVER":
        client(old).execute_command("FAILOVER")
    else:
        client(min(redises.sentinels)).execute_command("SENTINEL", "FAILOVER", MASTER)
    until(lambda: redises.primary != old, 60)

    def is_left():
        """An Abort that still reached the old primary would be lost, and halt the station."""
        with client(old) as redis:
            clients = redis.client_list("normal")
        return sum(not each["name"].startswith("sentinel") for each in clients) == 1

    until(is_left)
    equipment.auto_reply({"*": {}})
    assert mes.answer(mes.send("Abort", {"JobOrderID": "J"}), 40).data["ReturnStatus"] == 1
    assert mes.result("J", 40).value("outcome") == "aborted"
    equipment.next_command("valve.off")
    assert got(equipment).count("valve.off") == 1
    assert not any(each.get("halted") for each in mes.indexes)


@slow
def test_doctor_names_a_dead_sentinel_and_missing_replicas(redises, own_broker):
    def findings(**more):
        where = {"redis_url": redises.url, "redis_master": MASTER, "mqtt_url": own_broker.url}
        found = doctor(**where | more)[1]
        return {each["check"]: f"{each['level']}: {each['text']}" for each in found}

    assert findings()["redis.replicas"].startswith("warning: No replica must confirm")
    assert findings(redis_replicas=2)["redis.replicas"].startswith("ok: 2 of 2")
    assert "knows no 'plnat'" in findings(redis_master="plnat")["redis"]
    redises.cut_off_replicas()
    redises.sentinels[dead := min(redises.sentinels)].kill()
    found = findings(redis_replicas=1)
    assert found["redis.replicas"].startswith("problem: Fewer than 1")
    assert str(dead) in found["redis.sentinels"]
