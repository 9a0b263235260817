"""Killing the gateway, and cutting its links, in mid-command. The devices say what happened."""

import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import psutil
import pytest

from store.redis.faultpoints import Point
from tests.docs.pages import ROOT
from tests.faults.wrapper import Fault
from tests.gateway.cable import MODBUS_WRITE, MQTT_WRITE, OPC_UA_WRITE
from tests.gateway.programs import PhaseProgram, clearing
from tests.gateway.rig import Rig, io, plc, shed
from tests.gateway.test_phases import CIP
from tests.support.marks import slow_except
from tests.support.waiting import until

WRITES = [Point.BEFORE_DEVICE_WRITE, Point.AFTER_DEVICE_WRITE]
POINTS = [*WRITES, Point.BEFORE_COMMIT, Point.AFTER_COMMIT]
POINTS += [Point.BEFORE_ACKNOWLEDGE, Point.AFTER_ACKNOWLEDGE]
POINTS += [Point.BEFORE_PUBLISH, Point.AFTER_PUBLISH]


def kill_at_each(rig, point, play):
    """Play once for each time that the gateway comes to a point, and kill it at that time.

    `play` is given a function to wait with, which starts the gateway again once it has died.
    """
    for nth in range(1, 100):
        name, folder = f"{rig.station}-{nth}", rig.directory / str(nth)
        folder.mkdir()
        with Rig(rig.environment["STEPCHORD_MQTT_URL"], name, folder) as again:
            again.devices = rig.devices

            def start(again=again, nth=nth, **station):
                again.run(**station), again.end()  # Now the broker keeps its commands.
                again.spawn(fault=Fault("gateway", point, nth))
                return again.stepchord

            def wait(condition, again=again):
                def met():
                    if not again.gateways[-1].running:
                        again.start()
                    return condition()

                return until(met)

            play(start, wait)
            if len(again.gateways) == 2:
                assert nth > 1, f"the gateway never came to {point}"
                return
    raise AssertionError("it comes to this point without end")


@pytest.mark.parametrize("point", slow_except(WRITES, among=POINTS))
def test_killed_at_any_point_no_pulse_is_made_twice_and_the_valve_ends_shut(
    rig, opc_ua, modbus, point
):
    rig.device("plc", opc_ua), rig.device("io", modbus)
    commands = {
        "dose": [io("coil:0", True), plc("Pulse", True), plc("Count", 5)],
        "close": [io("coil:0", False)],
    }
    outcomes = set()

    def play(start, wait):
        modbus.reset(), clearing(opc_ua.reset(), "Pulse")
        stepchord = start(commands=commands)
        dose = stepchord.send("dose")
        wait(lambda: stepchord.replies(dose))
        close = stepchord.stop("close", dose)
        wait(lambda: stepchord.replies(close))
        outcomes.add(outcome := stepchord.error(dose).partition(":")[0])
        valve, pulses = modbus.wrote("coil:0"), opc_ua.wrote("Pulse")
        assert not stepchord.error(close) and valve[-1] is False
        assert True not in valve[1:] and len(pulses) <= 1
        assert outcome or (valve[0], pulses, opc_ua.wrote("Count")) == (True, [True], [5])
        assert len({reply.id for reply in stepchord.replies(dose)}) == 1

    kill_at_each(rig, point, play)
    assert {""} <= outcomes <= {"", "in_doubt"}
    assert "in_doubt" in outcomes or point not in WRITES


@pytest.mark.parametrize("point", slow_except(WRITES[1:], among=POINTS))
def test_killed_at_any_point_no_phase_is_started_twice(rig, opc_ua, point):
    rig.device("plc", opc_ua)

    def play(start, wait):
        cip = PhaseProgram(opc_ua.reset())
        stepchord = start(phases={"cip": CIP})
        command = stepchord.send("cip.start", {"minutes": 20})
        wait(lambda: cip.starts or stepchord.replies(command))
        if cip.starts:
            opc_ua.set("Litres", 300), cip.go("complete")
        wait(lambda: stepchord.replies(command))
        if cip.starts:
            assert (stepchord.reply(command).data, cip.commands.count(2)) == ({"litres": 300}, 1)
        else:
            assert "in_doubt" in stepchord.error(command) and 2 not in cip.commands

    kill_at_each(rig, point, play)


@pytest.fixture
def links(rig, opc_ua, modbus, gadgets, cable):
    """For each protocol: its cable, how a write looks on it, a write, and what the device got."""
    lines = [
        rig.device(n, cable(s)) for n, s in (("plc", opc_ua), ("io", modbus), ("shed", gadgets))
    ]
    commands = {}
    for value in (True, False):
        commands[f"OPC UA {value}"] = [plc("Pump", value)]
        commands[f"Modbus {value}"] = [io("coil:0", value)]
        commands[f"MQTT {value}"] = [shed(f"{gadgets.cmnd}/pump", value)]
    rig.run(commands=commands)
    return {
        "OPC UA": (lines[0], OPC_UA_WRITE, lambda: opc_ua.wrote("Pump")),
        "Modbus": (lines[1], MODBUS_WRITE, lambda: modbus.wrote("coil:0")),
        "MQTT": (lines[2], MQTT_WRITE, lambda: [each == "true" for each in gadgets.got("pump")]),
    }


@pytest.mark.parametrize("lose", ["request", "answer"])
def test_on_a_cut_link_a_start_is_never_written_again_and_a_stop_always_is(rig, links, lose):
    stepchord, arrives = rig.stepchord, lose == "answer"
    for protocol, (line, write, got) in links.items():
        line.cut_at(write, lose)
        start = stepchord.send(f"{protocol} True")
        shown = arrives and protocol != "MQTT"
        assert stepchord.error(start).partition(":")[0] == ("" if shown else "in_doubt")
        line.cut_at(write, lose)
        assert not stepchord.error(stepchord.stop(f"{protocol} False", start))
        assert (got(), line.cuts) == ([True, False, False] if arrives else [False], 2)


def test_a_write_that_gets_no_answer_is_not_sent_again_by_its_library(rig, opc_ua, modbus, cable):
    lines = [
        (rig.device(name, cable(server), timeout_seconds=1), write)
        for name, server, write in (("plc", opc_ua, OPC_UA_WRITE), ("io", modbus, MODBUS_WRITE))
    ]
    stepchord = rig.run(commands={"a": [plc("Pulse", True)], "b": [io("coil:0", True)]})
    for line, write in lines:
        line.rewrite = lambda request, write=write: b"" if write.search(request) else request
    for command in [stepchord.send(type) for type in "ab"]:
        assert "in_doubt" in stepchord.error(command)
    for line, write in lines:
        assert len(list(filter(write.search, line.requests))) == 1


@pytest.mark.slow
def test_a_write_that_the_network_dropped_does_not_arrive_after_the_stop(tmp_path):
    tools = all(map(shutil.which, ("unshare", "ip", "ss")))
    if not tools or subprocess.run(["unshare", "-n", "true"], capture_output=True).returncode:
        pytest.skip("needs iproute2, and the right to make a network namespace")
    command = ["unshare", "-n", sys.executable, "-m", "tests.gateway.black_hole", tmp_path]
    assert subprocess.check_output(command, cwd=ROOT, text=True).splitlines()[-1] == "[False]"


def test_a_modbus_answer_from_another_unit_does_not_bring_the_write_again(rig, modbus, cable):
    line = rig.device("io", cable(modbus), timeout_seconds=1)
    stepchord = rig.run(commands={"pulse": [io("coil:0", True)]})
    line.rewrite = lambda r: (r[:6] + b"\x09" + r[7:],) if MODBUS_WRITE.search(r) else r
    assert "in_doubt" in stepchord.fails("pulse")
    assert len(list(filter(MODBUS_WRITE.search, line.requests))) == 1


@pytest.mark.parametrize("lose", ["request", "answer"])
def test_a_phase_start_on_a_cut_link(rig, opc_ua, cable, lose):
    line, cip = rig.device("plc", cable(opc_ua)), PhaseProgram(opc_ua)
    stepchord = rig.run(phases={"cip": CIP | {"parameters": {}}})
    line.cut_at(OPC_UA_WRITE, lose)
    start = stepchord.send("cip.start")
    if lose == "answer":
        until(lambda: cip.starts), cip.go("complete")
    assert ("in_doubt" in stepchord.error(start)) == (lose == "request")
    assert cip.commands.count(2) == (lose == "answer")


@pytest.mark.mosquitto
def test_a_reply_outlives_the_link_to_the_broker(rig, modbus, cable, gadgets):
    uplink, line = cable(gadgets), rig.device("io", cable(modbus))
    rig.environment["STEPCHORD_MQTT_URL"] = uplink.url
    stepchord = rig.run(commands={"pulse": [io("coil:0", True)]})
    line.rewrite = lambda request: (MODBUS_WRITE.search(request) and uplink.unplug()) or request
    command = stepchord.send("pulse")
    until(lambda: modbus.wrote("coil:0"))
    uplink.plugged = True
    assert (stepchord.error(command), modbus.wrote("coil:0")) == ("", [True])


def test_a_start_whose_definition_has_changed_is_not_finished_by_the_new_one(rig, modbus):
    rig.device("io", modbus)
    stepchord = rig.run(commands={"fill": [io("coil:0", True), {"until": "FALSE"}]})
    start = stepchord.send("fill")
    until(lambda: modbus.wrote("coil:0")), rig.kill()
    rig.run(commands={"fill": [io("coil:1", True), io("coil:2", True)]})
    assert "the file has changed" in stepchord.error(start) and len(modbus.writes) == 1


def test_one_gateway_to_a_station_and_no_ledger_of_a_newer_format(rig, modbus):
    rig.device("io", modbus), rig.run()
    status, lines = rig.tool()
    assert status == 2 and "another gateway serves this station" in lines[-1]
    rig.gateways[0].kill()
    (path,) = rig.directory.glob("gateway/*.sqlite3")
    with closing(sqlite3.connect(path)) as ledger:
        ledger.execute("PRAGMA user_version = 2")
    assert "has format 2, of a newer Stepchord" in rig.tool()[1][-1]
    path.write_text("not a database, but long enough to be looked at" * 20)
    assert "abort the station's jobs, and move the file away" in rig.tool()[1][-1]


def test_with_a_full_disk_a_start_is_refused_and_a_stop_is_made(rig, modbus):
    if not hasattr(psutil.Process, "rlimit"):
        pytest.skip("needs Linux")
    rig.device("io", modbus)
    stepchord = rig.run(commands={"open": [io("coil:0", True)], "close": [io("coil:0", False)]})
    start = stepchord.do("open")
    gateway = psutil.Process(rig.gateways[-1].pid)
    gateway.rlimit(psutil.RLIMIT_FSIZE, (8_192, psutil.RLIM_INFINITY))
    assert "the gateway cannot record the command" in stepchord.fails("open")
    assert not stepchord.error(stepchord.stop("close", start))
    gateway.rlimit(psutil.RLIMIT_FSIZE, (psutil.RLIM_INFINITY,) * 2)
    stepchord.do("open")
    assert modbus.wrote("coil:0") == [True, False, True]
