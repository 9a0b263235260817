"""When signals and events are sent, and what a lost link does to them."""

import pytest

from tests.gateway.rig import float32, io, plc, shed
from tests.support.waiting import until


def test_a_polled_value_is_sent_again_and_an_mqtt_value_only_as_it_comes(rig, modbus, gadgets):
    rig.device("io", modbus), rig.device("shed", gadgets)
    stepchord = rig.run(signals={"polled": io("holding:0"), "told": shed(f"{gadgets.tele}/a")})
    gadgets.say("a", "5"), stepchord.sees(told=5), gadgets.say("a", "5")
    stepchord.wait(lambda: len(stepchord.readings("polled")) >= 3, "repeats")
    assert stepchord.readings("told") == [5, 5]


def test_no_change_is_lost_in_a_burst(rig, gadgets):
    rig.device("shed", gadgets)
    stepchord = rig.run(signals={"n": shed(f"{gadgets.tele}/n")})
    for number in range(200):
        gadgets.say("n", str(number), wait=False)
    stepchord.sees(n=199)
    assert stepchord.readings("n") == list(range(200))


def test_a_change_within_the_deadband_waits_for_the_next_second(rig, modbus):
    rig.device("io", modbus)
    signals = {"weight": io("holding:0:float32", deadband=0.2), "exact": io("holding:0:float32")}
    stepchord = rig.run(signals=signals | {"steady": io("holding:2")})
    stepchord.sees(weight=0)
    for value in (0.05, 0.1, 0.15, 0.5):
        modbus.set("holding:0", float32(value)), stepchord.sees(exact=value)
    changes = [e.data for e in stepchord.events("stepchord.signal.v1") if "steady" not in e.data]
    assert {each["weight"] for each in changes if "weight" in each} <= {0.5}
    modbus.set("holding:0", float32(0.55)), stepchord.sees(weight=0.55)


@pytest.mark.slow
def test_each_link_is_lost_and_found_by_itself(rig, opc_ua, modbus, gadgets, cable):
    servers = {"plc": opc_ua, "io": modbus, "shed": gadgets}
    lines = {name: rig.device(name, cable(server)) for name, server in servers.items()}
    signals = {"plc": plc("Temp"), "io": io("holding:0"), "shed": shed(f"{gadgets.tele}/a")}
    stepchord, good = rig.run(signals=signals), {"plc": 20, "io": 0, "shed": 1}
    gadgets.say("a", "1"), stepchord.sees(**good)
    for name, line in lines.items():
        line.unplug(), stepchord.sees(**good | {name: None})
        until(
            lambda name=name: [each for each, fault in stepchord.links().items() if fault] == [name]
        )
        line.plugged = True
        until(lambda: not any(stepchord.links().values()))
        gadgets.say("a", "1"), stepchord.sees(**good)
    everything = repr(stepchord.seen)
    assert "127.0.0.1" not in everything
    assert not any(line.url.rpartition(":")[2] + "'" in everything for line in lines.values())


def test_a_server_that_falls_silent_is_not_trusted(rig, opc_ua, modbus, cable):
    lines = [
        rig.device(name, cable(server), timeout_seconds=1)
        for name, server in (("plc", opc_ua), ("io", modbus))
    ]
    stepchord = rig.run(signals={"temp": plc("Temp"), "level": io("holding:0")})
    stepchord.sees(temp=20, level=0)
    for line in lines:
        line.silent = True
    stepchord.sees(temp=None, level=None)
    opc_ua.set("Temp", 30.0), modbus.set("holding:0", 3)
    for line in lines:
        line.silent = False
    stepchord.sees(temp=30, level=3)
    assert "it gave no answer within 1 s" in rig.log


def test_an_event_is_made_once_for_each_edge_and_not_by_a_restart(rig, modbus, cable):
    line = rig.device("io", cable(modbus))
    modbus.set("holding:0", 10), modbus.settle()
    events = {
        "edge": {"when": "RISING(level < 20)", "data": {"at": "${level}"}},
        "level": {"when": "level < 20"},
        "lasting": {"when": "TON(level < 20, T#50ms)"},
    }
    stepchord = rig.run(signals={"level": io("holding:0")}, events=events)

    def move_to(level):
        modbus.set("holding:0", level), stepchord.sees(level=level)

    stepchord.sees(level=10)
    stepchord.wait(lambda: stepchord.events("lasting"), "a timer's event")
    move_to(80), move_to(15), move_to(14)
    stepchord.wait(lambda: stepchord.events("lasting")[1:], "a timer's event")
    line.unplug(), stepchord.sees(level=None)
    line.plugged = True
    stepchord.sees(level=14), rig.end(), rig.start(), stepchord.sees(level=14), move_to(90)
    rig.end(), modbus.set("holding:0", 5), modbus.settle(), rig.start()
    stepchord.wait(lambda: stepchord.events("edge")[1:] and stepchord.events("level")[1:], "events")
    assert [each.data for each in stepchord.events("edge")] == [{"at": 15}, {"at": 5}]
    assert len(stepchord.events("level")) == 2


def test_a_gateway_that_ends_leaves_no_value_to_be_trusted(rig, modbus):
    rig.device("io", modbus)
    stepchord = rig.run(signals={"level": io("holding:0")})
    stepchord.sees(level=0), rig.end(), stepchord.sees(level=None)
    stepchord.wait(lambda: stepchord.events("stepchord.devices.v1")[-1].data["ended"], "a report")
    assert not stepchord.events("stepchord.hold.v1")
