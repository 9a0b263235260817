"""Phases, judged by the commands that the PLC got."""

import pytest

from tests.gateway.programs import PhaseProgram
from tests.gateway.rig import HOLD, float32, io
from tests.support.waiting import until

CIP = {
    "device": "plc",
    "profile": "packml",
    "command": "ns=2;s=Cmd",
    "state": "ns=2;s=State",
    "parameters": {"minutes": "ns=2;s=Minutes"},
    "reports": {"litres": "ns=2;s=Litres"},
}
ACTION = {"joborderid": "J", "sfcstep": "Clean", "sfcaction": "cip"}


@pytest.fixture
def cip(rig, opc_ua):
    rig.device("plc", opc_ua)
    program = PhaseProgram(opc_ua)
    rig.run(phases={"cip": CIP})
    return program


def begin(rig, cip, **attributes):
    start = rig.stepchord.send("cip.start", {"minutes": 20}, **attributes)
    until(lambda: cip.state == "running")
    rig.stepchord.do("cip.restart")  # By its reply, the gateway has seen the phase run.
    return start


def test_a_start_replies_with_the_reports_and_the_phase_is_reset(rig, cip, opc_ua):
    stepchord = rig.stepchord
    for litres in (310.5, 290):
        start = begin(rig, cip)
        assert not stepchord.replies(start)
        opc_ua.set("Litres", litres), cip.go(16), cip.go("complete")
        assert stepchord.reply(start).data == {"litres": litres}
        assert not stepchord.error(stepchord.stop("cip.stop", start))
        until(lambda: cip.state == "idle")
    assert opc_ua.writes == [("Minutes", 20), ("Cmd", 2), ("Cmd", 1)] * 2
    rig.end()
    assert not stepchord.events(HOLD)


def test_hold_restart_and_stop_reply_when_their_state_is_reached(rig, cip):
    stepchord, start = rig.stepchord, begin(rig, cip)
    cip.deaf = True
    hold = stepchord.send("cip.hold", sfcpurpose="pause", sfcstart=start)
    until(lambda: 4 in cip.commands), cip.go(10), stepchord.fails("nothing")
    assert not stepchord.replies(hold)
    cip.deaf = False
    cip.go("held")
    assert not stepchord.error(hold)
    stepchord.do("cip.restart", sfcpurpose="resume", sfcstart=start)
    assert cip.state == "running" and not stepchord.replies(start)
    stepchord.do("cip.stop")
    assert cip.state == "stopped" and "cancelled" in stepchord.error(start)
    assert "cannot be restarted, since it is stopped" in stepchord.fails("cip.restart")
    begin(rig, cip)
    assert cip.commands[-5:] == [4, 5, 3, 1, 2] and not stepchord.events(HOLD)


def test_a_phase_that_the_plc_aborts_is_an_error_and_is_cleared_only_by_the_next_start(rig, cip):
    start = begin(rig, cip)
    cip.go("aborted")
    assert rig.stepchord.error(start) == 'phase: the phase "cip" was aborted by the PLC'
    assert not rig.stepchord.error(rig.stepchord.stop("cip.stop", start))
    assert cip.commands == [2]
    begin(rig, cip)
    assert cip.commands == [2, 9, 1, 2]


def test_a_phase_that_the_plc_holds_holds_the_station_each_time(rig, cip):
    stepchord, start = rig.stepchord, begin(rig, cip)
    for nth in (1, 2):
        cip.go("held")
        held = {"reason": 'The PLC holds the phase "cip"', "outputs_off": False}
        assert stepchord.hold(nth).data == held
        stepchord.do("cip.hold", sfcpurpose="pause", sfcstart=start)
        stepchord.do("cip.restart", sfcpurpose="resume", sfcstart=start)
    cip.go("complete")
    assert not stepchord.error(start) and cip.commands[:3] == [2, 5, 5]
    assert len(stepchord.events(HOLD)) == 2


def test_a_retry_or_a_resume_does_not_start_the_phase_again(rig, cip, opc_ua):
    stepchord, first = rig.stepchord, begin(rig, cip, **ACTION)
    retry = stepchord.send("cip.start", {"minutes": 20}, **ACTION)
    assert "cancelled" in stepchord.error(first)
    opc_ua.set("Litres", 7), cip.go("complete")
    assert stepchord.reply(retry).data == {"litres": 7}
    resume = stepchord.do("cip.start", {"minutes": 20}, sfcpurpose="resume", sfcstart=retry)
    assert (stepchord.reply(resume).data, cip.starts) == ({"litres": 7}, 1)


def test_a_phase_that_somebody_else_has_started_is_left_alone(rig, cip, opc_ua):
    cip.go("running"), opc_ua.settle()
    assert "is running already" in rig.stepchord.fails("cip.start", {"minutes": 5})
    assert 'a value for "minutes"' in rig.stepchord.fails("cip.start")
    assert opc_ua.writes == []


def test_a_stop_takes_back_a_start_that_the_plc_has_not_looked_at(rig, cip):
    cip.deaf = True
    start = rig.stepchord.send("cip.start", {"minutes": 5})
    until(lambda: cip.commands)
    assert not rig.stepchord.error(rig.stepchord.stop("cip.stop", start))
    assert cip.commands == [2, 3]


@pytest.mark.parametrize(("found", "error"), [("complete", ""), ("idle", "in_doubt")])
def test_a_phase_that_ends_while_the_gateway_is_dead(rig, cip, found, error):
    start = begin(rig, cip)
    rig.kill(), cip.go(found), rig.start()
    assert (rig.stepchord.error(start).partition(":")[0], cip.starts) == (error, 1)


def test_a_table_of_ones_own_on_modbus_with_a_request_bit(rig, modbus):
    moves = {10: {0: 1}, 20: {1: 7}, 30: {5: 0, 7: 0}}
    table = {"idle": 0, "running": 1, "complete": 5, "stopped": 7, "moves": moves}
    rig.device("io", modbus)
    program = PhaseProgram(modbus, table, "holding:0", "input:0")
    profile = {
        "commands": {"start": 10, "stop": 20, "reset": 30},
        "states": {"idle": 0, "running": [1, 2], "complete": 5, "stopped": 7},
    }
    dose = {"device": "io", "profile": profile, "command": 40001, "state": 30001}
    dose |= {"request": "coil:0", "parameters": {"target kg": "holding:4"}}
    stepchord = rig.run(
        signals={"target": io("holding:4", scale=0.1)},
        phases={"dose": dose | {"reports": {"kg": "input:2:float32"}}},
    )
    start = stepchord.send("dose.start", {"target kg": 12.5})
    until(lambda: program.starts and modbus.wrote("coil:0") == [False, True])
    assert "has no hold command" in stepchord.fails("dose.hold")
    modbus.set("input:2", float32(12.4)), program.go("complete")
    assert stepchord.reply(start).data == {"kg": 12.4}
    until(lambda: len(modbus.wrote("coil:0")) == 4)
    assert [value for _, value in modbus.writes] == [125, False, 10, True, False, 30, True]
