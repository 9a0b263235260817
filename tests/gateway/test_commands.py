"""The order of commands, their waits and replies, and what a stop does to a start."""

import signal

from tests.gateway.rig import error_of, float32, io, plc, shed
from tests.support.waiting import freeze, until

VALVE = {"valve.open": [io("coil:0", True)], "valve.close": [io("coil:0", False)]}
GATE = {"gate": io("discrete:0")}
"""A signal with which a test makes a command wait."""


def test_a_command_is_answered_when_its_last_step_is_done(rig, opc_ua, modbus):
    rig.device("plc", opc_ua), rig.device("io", modbus, poll_seconds=60)
    heat = [plc("SetPoint", "${setpoint + 1}"), plc("Heat", True), {"until": "heating"}]
    stepchord = rig.run(
        signals={"heating": plc("Heating"), "weight": io("holding:0:float32", scale=0.1)},
        commands={"heater.on": [*heat, {"reply": {"kg": "${weight}", "text": "${weight} kg"}}]},
    )
    command = stepchord.send("heater.on", {"setpoint": 71}, joborderid="J-1")
    until(lambda: opc_ua.wrote("Heat")), stepchord.settle()
    assert (opc_ua.writes, stepchord.replies(command)) == ([("SetPoint", 72), ("Heat", True)], [])
    modbus.set("holding:0", float32(123)), modbus.settle(), opc_ua.set("Heating", True)
    reply = stepchord.reply(command)
    assert reply.data == {"kg": 12.3, "text": "12.3 kg"}
    assert (reply.attributes["causationid"], reply.attributes["joborderid"]) == (command, "J-1")


def test_a_wait_does_not_trust_a_value_from_before_the_write(rig, modbus):
    rig.device("io", modbus, poll_seconds=60).set("coil:5", True), modbus.settle()
    cycle = [io("coil:5", False), {"until": "done"}, io("coil:6", True)]
    stepchord = rig.run(signals={"done": io("coil:5")}, commands={"cycle": cycle})
    stepchord.sees(done=True)
    assert "timed_out: its time was up, so the rest" in stepchord.fails("cycle", expiry=1)
    assert modbus.wrote("coil:6") == []


def test_what_cannot_be_done_says_why_and_touches_nothing(rig, modbus):
    rig.device("io", modbus)
    stepchord = rig.run(
        signals={"dead": io("holding:900"), "level": io("holding:0")},
        commands={
            **VALVE,
            "heat": [io("coil:1", True), io("holding:1", "${setpoint}")],
            "weigh": [{"reply": {"kg": "${dead}"}}],
            "wait": [{"until": "level > 5", "timeout_seconds": 0.05}],
            "sum": [{"until": "level + 5"}],
        },
    )
    assert stepchord.fails("valve.opn") == (
        'unknown_command: the gateway\'s file lists no command "valve.opn"; '
        'did you mean "valve.open"?'
    )
    assert 'a value for "setpoint"' in stepchord.fails("heat", {"setpiont": 5})
    assert 'a value for "dead"' in stepchord.fails("weigh")
    assert stepchord.fails("wait") == 'timed_out: "level > 5" did not come true in time'
    assert "expected TRUE or FALSE" in stepchord.fails("sum")
    garbled = {"specversion": "1.0", "id": "x", "source": "s", "type": "valve.open"}
    stepchord.publish(f"{stepchord.root}/commands", b"no id")
    stepchord.publish(f"{stepchord.root}/commands", b"{", garbled, CorrelationData=b"x")
    assert "not valid JSON" in error_of(*stepchord.wait(lambda: stepchord.replies("x"), "a reply"))
    assert modbus.writes == []


def test_a_repeat_gets_its_first_reply_even_after_a_restart(rig, modbus):
    rig.device("io", modbus).set("holding:0", 5), modbus.settle()
    tare = [io("coil:0", True), {"until": "gate"}, {"reply": {"kg": "${weight}"}}]
    stepchord = rig.run(signals={"weight": io("holding:0"), **GATE}, commands={"tare": tare})
    command = stepchord.send("tare")
    stepchord.send("tare", id=command)
    modbus.set("discrete:0", True)
    first = stepchord.reply(command)
    modbus.set("holding:0", 6), rig.kill(), rig.start()
    again = stepchord.repeat(command)
    assert (again.id, again.data, modbus.wrote("coil:0")) == (first.id, {"kg": 5}, [True])


def test_commands_start_in_the_order_sent(rig, opc_ua):
    rig.device("plc", opc_ua)
    tags = ["Count", "Small", "Minutes", "Beat", "Cmd"]
    commands = {tag: [plc(tag, "${n}")] for tag in tags}
    stepchord = rig.run(commands=commands)
    freeze(rig.gateways[-1])  # So that it finds them all at once.
    purposes = ["stop", "start", "start", "start", "start"]
    sent = [stepchord.send(t, {"n": 1}, sfcpurpose=p) for t, p in zip(tags, purposes, strict=True)]
    sent += [stepchord.send("Count", {"n": n}) for n in range(2, 40)]
    rig.gateways[-1].send(signal.SIGCONT)
    assert not any(map(stepchord.error, sent))
    assert opc_ua.wrote("Count") == list(range(1, 40))
    assert [tag for tag, _ in opc_ua.writes[:5]] == tags


def test_two_handshakes_on_the_same_tags_do_not_mix(rig, modbus):
    rig.device("io", modbus)
    move = [io("holding:0", "${to}"), io("coil:0", True), {"until": "gate"}, io("coil:0", False)]
    stepchord = rig.run(signals=GATE, commands={"move": move, "lamp": [io("coil:9", True)]})
    moves = [stepchord.send("move", {"to": to}) for to in (1, 2)]
    stepchord.do("lamp"), modbus.set("discrete:0", True)
    assert not any(map(stepchord.error, moves))
    modbus.settle()
    values = [value for tag, value in modbus.writes if tag != "coil:9"]
    assert values == [1, True, False, 2, True, False]


def test_a_stop_runs_at_once_and_answers_what_is_left_of_its_start(rig, modbus):
    rig.device("io", modbus)
    fill = [io("coil:0", True), {"until": "gate"}, io("coil:1", True)]
    stepchord = rig.run(signals=GATE, commands={**VALVE, "fill": fill})
    start = stepchord.send("fill")
    until(lambda: modbus.wrote("coil:0"))
    assert not stepchord.error(stepchord.stop("valve.close", start))
    assert stepchord.error(start) == 'cancelled: it was cut short by "valve.close"'
    modbus.set("discrete:0", True), stepchord.sees(gate=True), stepchord.do("valve.close")
    assert modbus.wrote("coil:1") == []


def test_an_old_open_never_follows_its_close(rig, modbus):
    rig.device("io", modbus)
    late = [{"until": "gate"}, io("00001", True)]
    stepchord = rig.run(signals=GATE, commands={**VALVE, "late": late}, safe=["valve.close"])
    for purpose in ("stop", "pause", "start"):  # None of these names the start.
        start = stepchord.send("late")
        stepchord.do("valve.close", sfcpurpose=purpose)
        assert "cancelled" in stepchord.error(start)
    assert not stepchord.error(stepchord.stop("valve.close", "overtaken"))
    assert stepchord.fails("valve.open", id="overtaken") == "cancelled: its stop came first"
    modbus.set("discrete:0", True), stepchord.sees(gate=True)
    assert modbus.wrote("coil:0") == [False] * 4


def test_a_retry_replaces_the_start_that_stepchord_gave_up(rig, modbus):
    rig.device("io", modbus)
    stepchord = rig.run(signals=GATE, commands={"pulse": [{"until": "gate"}, io("coil:0", True)]})
    action = {"joborderid": "J", "sfcstep": "A", "sfcaction": "pulse"}
    first, second = (stepchord.send("pulse", **action) for _ in range(2))
    assert "cancelled" in stepchord.error(first)
    modbus.set("discrete:0", True)
    assert (stepchord.error(second), modbus.wrote("coil:0")) == ("", [True])


def test_a_pause_leaves_its_start_running_and_stops_its_clock(rig, modbus):
    rig.device("io", modbus)
    dose = [io("coil:0", True), {"until": "gate"}, io("coil:0", False)]
    never = [{"until": "FALSE"}, io("coil:9", True)]
    stepchord = rig.run(signals=GATE, commands={**VALVE, "dose": dose, "clock": never})
    start = stepchord.send("dose", expiry=2)
    until(lambda: modbus.wrote("coil:0"))
    stepchord.do("valve.close", sfcpurpose="pause", sfcstart=start)
    assert "timed_out" in stepchord.fails("clock", expiry=2)
    stepchord.do("valve.open", sfcpurpose="resume", sfcstart=start, expiry=60)
    modbus.set("discrete:0", True)
    assert (stepchord.error(start), modbus.wrote("coil:0")) == ("", [True, False, True, False])


def test_a_device_that_hangs_delays_no_other(rig, opc_ua, modbus, cable):
    line = rig.device("plc", cable(opc_ua), timeout_seconds=60)
    rig.device("io", modbus)
    all_off = [plc("Heat", False), io("coil:0", False)]
    stepchord = rig.run(
        signals={"level": io("holding:0"), "temp": plc("Temp")},
        commands={**VALVE, "heat": [plc("Pump", True)], "all.off": all_off},
    )
    line.silent = True
    stuck = stepchord.send("heat")
    stepchord.do("valve.open"), modbus.set("holding:0", 9), stepchord.sees(level=9)
    stop = stepchord.send("all.off", sfcpurpose="stop")
    until(lambda: modbus.wrote("coil:0") == [True, False])
    stepchord.do("valve.open")
    assert not stepchord.replies(stuck) and not stepchord.replies(stop)
    line.silent = False
    line.cut()
    assert not stepchord.error(stop) and opc_ua.wrote("Heat") == [False]
    assert modbus.wrote("coil:0") == [True, False, True]


def test_a_start_for_a_device_that_is_gone_fails_and_is_not_made_later(rig, modbus, cable):
    line = rig.device("io", cable(modbus), timeout_seconds=1)
    stepchord = rig.run(signals=GATE, commands=VALVE)
    line.unplug(), stepchord.sees(gate=None)
    assert 'unreachable: "coil:0" of "io": the device cannot be' in stepchord.fails("valve.open")
    stop = stepchord.send("valve.close", sfcpurpose="stop")
    reports = lambda: stepchord.events("stepchord.devices.v1")  # noqa: E731
    stepchord.wait(lambda: reports()[-1].data["unconfirmed"] == ["valve.close"], "a report")
    rig.kill(), rig.start()
    line.plugged = True
    assert (stepchord.error(stop), modbus.wrote("coil:0")) == ("", [False])


def test_a_refused_stop_goes_on_with_its_other_writes_and_is_tried_until_it_works(rig, opc_ua):
    rig.device("plc", opc_ua).set("Heat", True, locked=True), opc_ua.settle()
    off = [plc("Heat", False), plc("Count", "${missing}"), plc("Small", 300), plc("Pump", False)]
    stepchord = rig.run(commands={"off": off, "on": [plc("Heat", True)]})
    stop, start = stepchord.send("off", sfcpurpose="stop"), stepchord.send("on")
    until(lambda: opc_ua.wrote("Pump"))
    assert "BadUserAccessDenied" in stepchord.error(stop) and not stepchord.replies(start)
    opc_ua.set("Heat", True)
    assert (stepchord.error(start), opc_ua.wrote("Heat")) == ("", [False, True])


def test_stops_that_share_a_command_word_all_arrive_in_order(rig, modbus, cable):
    line = rig.device("io", cable(modbus))
    stepchord = rig.run(signals=GATE, commands={"stop": [io("holding:0", "${unit}")]})
    line.unplug(), stepchord.sees(gate=None)
    stops = [stepchord.send("stop", {"unit": n}, sfcpurpose="stop") for n in range(1, 6)]
    stepchord.fails("nothing")
    line.plugged = True
    assert not any(map(stepchord.error, stops)) and modbus.wrote("holding:0") == [1, 2, 3, 4, 5]


def test_a_dead_sensor_does_not_keep_a_stop_from_shutting_the_valve(rig, modbus):
    rig.device("io", modbus)
    off = [io("coil:1", False), {"until": "flow < 1", "timeout_seconds": 0.1}, io("coil:0", False)]
    stepchord = rig.run(signals={"flow": io("holding:900")}, commands={"off": off})
    assert "did not come true" in stepchord.fails("off", sfcpurpose="stop")
    assert modbus.wrote("coil:0") == [False]


def test_an_mqtt_stop_is_published_until_its_device_shows_it(rig, gadgets):
    rig.device("shed", gadgets)
    off = [shed(f"{gadgets.cmnd}/POWER", "OFF"), {"until": "NOT lamp"}, {"until": "lamp = 'OFF'"}]
    stepchord = rig.run(signals={"lamp": shed(f"{gadgets.tele}/POWER")}, commands={"off": off})
    gadgets.say("POWER", "ON"), stepchord.sees(lamp="ON")
    stop = stepchord.send("off", sfcpurpose="stop")
    until(lambda: gadgets.got("POWER") == ["OFF", "OFF"])
    assert not stepchord.replies(stop)
    gadgets.say("POWER", "OFF")
    assert not stepchord.error(stop)
