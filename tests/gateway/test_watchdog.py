"""What the gateway does when Stepchord is gone, or when it is told to end."""

import signal

import pytest

from tests.gateway.programs import PhaseProgram
from tests.gateway.rig import HOLD, io, plc
from tests.gateway.test_phases import CIP, begin
from tests.support.peer import Peer
from tests.support.waiting import freeze, until

PUMP = {
    "commands": {"pump.on": [io("coil:0", True)], "pump.off": [io("coil:0", False)]},
    "safe": ["pump.off"],
}
QUICK = {"heartbeat_seconds": 1}


def test_silence_makes_the_station_safe_and_refuses_what_was_sent_before(rig, modbus):
    rig.device("io", modbus)
    stepchord = rig.run(**PUMP, **QUICK)
    stepchord.do("pump.on", sfchold="long ago"), stepchord.beating.clear()
    hold = stepchord.hold()
    assert modbus.wrote("coil:0") == [True, False]
    assert hold.data["outputs_off"] and "did not hear Stepchord for 1 s" in hold.data["reason"]
    stepchord.beating.set(), rig.kill(), rig.run(**PUMP)
    for stale in ({}, {"sfchold": "long ago"}, {"sfchold": "other", "sfcpurpose": "resume"}):
        assert stepchord.fails("pump.on", **stale) == f"held: {hold.data['reason']}"
    stepchord.do("pump.off", sfcpurpose="stop")
    assert True not in modbus.wrote("coil:0")[1:]
    named = stepchord.events(HOLD)[-1].id  # The kill may have come before the broker's receipt.
    stepchord.do("pump.on", sfchold=named)
    assert "held" in stepchord.fails("pump.on", sfchold="long ago")
    stepchord.do("pump.on", sfchold="a later hold, of an emergency stop")


def test_a_station_with_nothing_on_is_left_alone(rig, modbus):
    rig.device("io", modbus)
    wait = {"wait": [{"until": "TON(TRUE, T#1500ms)"}]}
    stepchord = rig.run(commands=PUMP["commands"] | wait, safe=PUMP["safe"], **QUICK)
    stepchord.do("pump.on"), stepchord.error(stepchord.stop("pump.off", stepchord.do("pump.on")))
    stepchord.beating.clear(), stepchord.do("wait"), rig.end(), stepchord.settle()
    assert (modbus.wrote("coil:0"), stepchord.events(HOLD)) == ([True, True, False], [])


def test_the_stop_of_one_unit_does_not_hide_another_on_the_same_tag(rig, modbus):
    rig.device("io", modbus)
    commands = {"on": [io("holding:0", "${unit}")], "off": [io("holding:0", 9)]}
    stepchord = rig.run(commands=commands | {"all": [io("holding:0", 0)]}, safe=["all"])
    first = stepchord.do("on", {"unit": 1})
    stepchord.do("on", {"unit": 2}), stepchord.error(stepchord.stop("off", first)), rig.end()
    assert modbus.wrote("holding:0") == [1, 2, 9, 0]


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT, signal.SIGHUP])
def test_a_gateway_that_is_told_to_end_makes_the_station_safe(rig, modbus, number):
    rig.device("io", modbus)
    stepchord = rig.run(**PUMP)
    start = stepchord.do("pump.on")
    rig.gateways[-1].send(number)
    assert "was told to end" in stepchord.hold().data["reason"]
    assert modbus.wrote("coil:0")[:2] == [True, False]
    stop = stepchord.stop("pump.off", start)
    until(lambda: not rig.gateways[-1].running), rig.start()
    assert not stepchord.error(stop) and len(stepchord.events(HOLD)) == 1


def test_the_hold_comes_before_the_starts_that_it_cut_short(rig, modbus):
    rig.device("io", modbus)
    more = {
        "dose": [io("coil:0", True), {"until": "FALSE"}],
        "later": [{"until": "FALSE"}, io("coil:5", True)],
    }
    stepchord = rig.run(commands=PUMP["commands"] | more, safe=PUMP["safe"])
    begun, not_begun = stepchord.send("dose"), stepchord.send("later")
    until(lambda: modbus.wrote("coil:0")), stepchord.fails("nothing"), rig.end()
    assert "cancelled" in stepchord.error(begun) and "held" in stepchord.error(not_begun)
    places = map(stepchord.seen.index, (stepchord.reply(begun), stepchord.reply(not_begun)))
    assert stepchord.seen.index(stepchord.hold()) < min(places)


@pytest.mark.slow
def test_a_safe_command_waits_for_its_device_across_a_restart_and_for_no_other(
    rig, opc_ua, modbus, cable
):
    line = rig.device("plc", cable(opc_ua))
    rig.device("io", modbus)
    commands = PUMP["commands"] | {"heat.off": [plc("Heat", False)]}
    stepchord = rig.run(commands=commands, safe=["heat.off", "pump.off"], **QUICK)
    stepchord.do("pump.on"), line.unplug(), stepchord.beating.clear()
    assert stepchord.hold().data["reason"].endswith("Not yet confirmed: heat.off")
    rig.kill(), rig.start()
    line.plugged = True
    until(lambda: opc_ua.wrote("Heat") == [False])
    assert modbus.wrote("coil:0") == [True, False]


def test_a_hold_that_waited_for_the_broker_says_how_long(rig, modbus, cable, gadgets):
    uplink = cable(gadgets)
    rig.environment["STEPCHORD_MQTT_URL"] = uplink.url
    rig.device("io", modbus)
    stepchord = rig.run(**PUMP, **QUICK)
    stepchord.do("pump.on"), uplink.unplug()
    until(lambda: modbus.wrote("coil:0") == [True, False])
    tries = lambda: rig.log.count("the MQTT broker at")  # noqa: E731
    stale = stepchord.send("pump.on")
    rig.kill(), rig.spawn()
    before = tries()
    until(lambda: tries() >= before + 3)
    uplink.plugged = True
    assert stepchord.hold().data["off_seconds"] >= 0.5 and "held" in stepchord.error(stale)


@pytest.mark.parametrize("how", ["dead", "frozen"])
def test_a_gateway_that_was_itself_away_too_long_trips(rig, modbus, how):
    rig.device("io", modbus)
    stepchord = rig.run(**PUMP, **QUICK)
    stepchord.do("pump.on")
    rig.kill() if how == "dead" else freeze(rig.gateways[-1])
    with Peer(rig.environment["STEPCHORD_MQTT_URL"], f"{stepchord.root}/#") as ear:
        ear.wait(lambda: len(ear.on(f"{stepchord.root}/heartbeat")) > 12, "time to pass")
    rig.start() if how == "dead" else rig.gateways[-1].send(signal.SIGCONT)
    assert stepchord.hold().data["outputs_off"] and modbus.wrote("coil:0") == [True, False]


def test_without_safe_commands_the_hold_does_not_claim_that_anything_is_off(rig, modbus):
    rig.device("io", modbus)
    stepchord = rig.run(commands=PUMP["commands"])
    stepchord.do("pump.on"), rig.end()
    assert stepchord.hold().data == {"reason": "The gateway was told to end", "outputs_off": False}


def test_a_phase_that_safe_holds_goes_on_at_resume(rig, opc_ua):
    rig.device("plc", opc_ua)
    cip, stepchord = PhaseProgram(opc_ua), rig.run(phases={"cip": CIP}, safe=["cip.hold"])
    start = begin(rig, cip)
    rig.end(), rig.start()
    assert cip.state == "held"
    stepchord.do("cip.restart", sfcpurpose="resume", sfcstart=start, sfchold=stepchord.hold().id)
    cip.go("complete")
    assert (stepchord.error(start), cip.starts, len(stepchord.events(HOLD))) == ("", 1, 1)


def test_the_plc_gets_a_heartbeat_only_while_stepchord_is_heard(rig, opc_ua, modbus):
    rig.device("plc", opc_ua, heartbeat="ns=2;s=Beat"), rig.device("io", modbus, heartbeat="coil:7")
    rig.stepchord.beating.clear()
    stepchord = rig.run(commands={"wait": [{"until": "TON(TRUE, seconds)"}]})
    stepchord.do("wait", {"seconds": 1.2})
    assert not opc_ua.wrote("Beat")
    stepchord.beating.set()
    until(lambda: len(opc_ua.wrote("Beat")) >= 2 and len(modbus.wrote("coil:7")) >= 2)
    first, second = opc_ua.wrote("Beat")[:2]
    assert second == first + 1 and set(modbus.wrote("coil:7")[:2]) == {True, False}
    stepchord.beating.clear(), stepchord.do("wait", {"seconds": 3})
    beats = opc_ua.wrote("Beat")
    stepchord.do("wait", {"seconds": 1.2})
    assert opc_ua.wrote("Beat") == beats


@pytest.mark.slow
def test_a_hold_that_stepchord_never_applied_is_made_anew(rig, modbus):
    rig.device("io", modbus)
    stepchord = rig.run(**PUMP)
    stepchord.do("pump.on"), rig.end(), rig.start()
    until(lambda: "held" in stepchord.fails("pump.on") and stepchord.events(HOLD)[1:], 30)
    stepchord.do("pump.on", sfchold=stepchord.hold(2).id)
