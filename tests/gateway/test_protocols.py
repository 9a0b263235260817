"""What each protocol's devices get, and what comes of what they show."""

import json
import re
import struct

import pytest

from tests.gateway.rig import float32, io, plc, shed
from tests.support.waiting import until


def test_opc_ua_values_come_with_their_quality(rig, opc_ua):
    rig.device("plc", opc_ua).set("Temp", 73.1)
    by_uri = {"device": "plc", "tag": "nsu=urn:plc;s=Heating"}
    stepchord = rig.run(signals={"temp": plc("Temp"), "on": by_uri, "typo": plc("Tmep")})
    stepchord.sees(temp=73.1, on=False, typo=None)
    for bad in (True, "uncertain"):
        opc_ua.set("Temp", 73.1, bad=bad), stepchord.sees(temp=None)
        opc_ua.set("Temp", 74.0), stepchord.sees(temp=74)
    opc_ua.set("Heating", True), stepchord.sees(on=True)
    assert "BadNodeIdUnknown" in rig.log and "BadSensorFailure" in rig.log


def test_an_opc_ua_write_takes_the_tags_type_and_is_never_cut_to_fit(rig, opc_ua):
    rig.device("plc", opc_ua)
    stepchord = rig.run(commands={"set": [plc("${tag}", "${value}")]})
    fitting = [
        ("Count", 7, 7),
        ("Count", -7.0, -7),
        ("SetPoint", 72, 72.0),
        ("Exact", "0.1", 0.1),
        ("Small", 255, 255),
        ("Large", 2**40, 2**40),
        ("Heat", 1, True),
        ("Heat", "OFF", False),
        ("Lot", "24E10", "24E10"),
    ]
    for tag, value, _ in fitting:
        stepchord.do("set", {"tag": tag, "value": value})
    opc_ua.set("Pump", False, locked=True), opc_ua.settle()
    for tag, value, cause in [
        ("Count", 7.5, "bad_value: .*the value 7.5 does not fit its tag: it takes whole numbers"),
        ("Small", 256, "bad_value: .*from 0 to 255"),
        ("Small", -1, "bad_value: .*from 0 to 255"),
        ("SetPoint", 1e39, "bad_value: .*up to 3.4e38"),
        ("SetPoint", "72,5", 'bad_value: .*"72,5" does not fit its tag: it takes a number'),
        ("Heat", 2, "bad_value: .*true or false"),
        ("Count", [1], "bad_value: .*one value"),
        ("Count", None, 'bad_value: no parameter or signal gives a value for "value"'),
        ("Cuont", 1, 'refused: "ns=2;s=Cuont" of "plc": BadNodeIdUnknown'),
        ("Pump", True, "refused: .*BadUserAccessDenied"),
        ("A;s=B", 1, "bad_value: .*cannot be a part of the tag"),
    ]:
        assert re.match(cause, stepchord.fails("set", {"tag": tag, "value": value}))
    assert opc_ua.writes == [(tag, got) for tag, _, got in fitting]


@pytest.mark.parametrize("order", ["big", "little"])
def test_modbus_types_word_order_and_scaling(rig, modbus, order):
    def words(packed):
        return list(struct.unpack(">HH", packed))[:: 1 if order == "big" else -1]

    rig.device("io", modbus, word_order=order)
    modbus.set("holding:100", words(struct.pack(">f", 735))), modbus.set("holding:7", 65_535)
    modbus.set("input:3", words(struct.pack(">i", -70_000))), modbus.set("discrete:9", True)
    stepchord = rig.run(
        signals={
            "weight": io("40101:float32", scale=0.1),
            "signed": io("holding:7:int16"),
            "unsigned": io(40008),
            "long": io("input:3:int32", offset=0.5),
            "door": io("discrete:9"),
            "valve": io("coil:11"),
            "speed": io("holding:20", scale=0.1, offset=-50),
        },
        commands={
            "set": [
                io("coil:${coil}", "ON"),
                io("holding:30:uint32", 70_000),
                io("holding:32:float32", 73.1),
                io("holding:34:int16", -2),
                io("holding:35", "${speed}", scale=0.01),
                io("40021", "${speed}"),
            ]
        },
    )
    stepchord.sees(weight=73.5, signed=-1, unsigned=65_535, long=-69_999.5, door=True, valve=False)
    stepchord.do("set", {"coil": 11, "speed": 22.34})
    stepchord.sees(valve=True, speed=22.3)
    assert modbus.writes == [
        ("coil:11", True),
        ("holding:30", words(struct.pack(">I", 70_000))),
        ("holding:32", words(struct.pack(">f", 73.1))),
        ("holding:34", 65_534),
        ("holding:35", 2234),
        ("holding:20", 723),
    ]
    modbus.set("holding:100", words(struct.pack(">f", float("nan")))), stepchord.sees(weight=None)


def test_neighbouring_registers_are_one_read_and_a_gap_is_never_read(rig, modbus, cable):
    line = rig.device("io", cable(modbus))
    signals = {f"f{n}": io(f"holding:{2 * n}:float32") for n in range(70)}
    signals |= {"apart": io("holding:141"), "c0": io("coil:0"), "c1": io("coil:1")}
    modbus.set("holding:124", float32(1.5)), modbus.settle()
    rig.run(signals=signals).sees(f62=1.5, apart=0, c1=False)
    reads = {struct.unpack(">BHH", request[7:]) for request in line.requests[1:]}
    assert reads == {(1, 0, 2), (3, 0, 124), (3, 124, 16), (3, 141, 1)}


def test_modbus_exceptions_are_in_words_and_cost_only_their_own_tag(rig, lockable_modbus):
    rig.device("io", lockable_modbus).set("coil:1", False, locked=True)
    stepchord = rig.run(
        signals={f"r{n}": io(f"holding:{n}") for n in (198, 199, 200, 201)},
        commands={"busy": [io("coil:1", True)], "beyond": [io("holding:900", 1)]},
    )
    stepchord.sees(r198=0, r199=0, r200=None, r201=None)
    assert 'refused: "coil:1" of "io": Modbus exception 6, device busy' in stepchord.fails("busy")
    assert "exception 2, illegal data address" in stepchord.fails("beyond")


def test_a_unit_that_its_modbus_gateway_cannot_reach_is_a_lost_link(rig, modbus, cable):
    line = rig.device("io", cable(modbus))
    stepchord = rig.run(signals={"level": io("holding:0")})
    stepchord.sees(level=0)
    line.rewrite = lambda asked: (asked[:4] + bytes([0, 3, asked[6], asked[7] | 0x80, 11]),)
    stepchord.sees(level=None)
    until(lambda: "the unit behind the Modbus gateway is silent" in stepchord.links().get("io", ""))


def test_what_tasmota_shelly_and_zigbee2mqtt_send(rig, gadgets):
    rig.device("shed", gadgets)
    tele = gadgets.tele
    stepchord = rig.run(
        signals={
            "bare": shed(f"{tele}/bare"),
            "power": shed(f"{tele}/POWER"),
            "lamp": shed(f"{tele}/POWER", type="boolean"),
            "code": shed(f"{tele}/code", type="string"),
            "level": shed(f"{tele}/SENSOR", field="SR04.Distance"),
            "probe": shed(f"{tele}/SENSOR", field="DS18B20-1.Temperature"),
            "relay": shed(f"{tele}/rpc", field="params.switch:0.output"),
            "watts": shed(f"{tele}/status", field="meters[1].power", scale=0.001),
            "contact": shed(f"{tele}/door", field="contact"),
        }
    )
    gadgets.say("bare", " 73.5\r\n"), gadgets.say("POWER", "ON"), gadgets.say("code", "24E10")
    gadgets.say("SENSOR", '{"SR04":{"Distance":16.754},"DS18B20-1":{"Temperature":21.4}}')
    gadgets.say("rpc", '{"method":"NotifyStatus","params":{"switch:0":{"id":0,"output":true}}}')
    gadgets.say("status", '{"meters":[{"power":1},{"power":1500}]}')
    gadgets.say("door", '{"battery":97,"contact":false,"linkquality":120}')
    stepchord.sees(bare=73.5, power="ON", lamp=True, code="24E10", level=16.754, probe=21.4)
    stepchord.sees(relay=True, watts=1.5, contact=False)
    gadgets.say("rpc", '{"params":{"switch:0":{"id":0,"apower":3}}}')
    gadgets.say("SENSOR", '{"SR04":{"Distance":12},"DS18B20-1":{"Temperature":nan}}')
    gadgets.say("bare", "nan"), gadgets.say("POWER", b"\xff"), gadgets.say("door", "")
    stepchord.sees(level=12, probe=None, bare=None, power=None, contact=None)
    assert stepchord.readings("relay") == [True]


def test_an_mqtt_device_gets_bare_values_and_json(rig, gadgets):
    rig.device("shed", gadgets)
    values = ["ON", True, "${level}", "Dimmer ${level}", {"state": "ON", "brightness": "${level}"}]
    stepchord = rig.run(commands={"set": [shed(gadgets.cmnd + "/${lamp}", v) for v in values]})
    stepchord.do("set", {"lamp": "a", "level": 40}, expiry=30)
    *bare, last = gadgets.got("a")
    assert bare == ["ON", "true", "40", "Dimmer 40"]
    assert json.loads(last) == {"state": "ON", "brightness": 40}
    for lamp in ("a/b", "#", ""):
        assert "cannot be a part of the tag" in stepchord.fails("set", {"lamp": lamp, "level": 1})


def test_a_retained_value_counts_only_while_its_device_is_online(rig, gadgets):
    gadgets.say("SENSOR", "40", retain=True), gadgets.say("LWT", "Offline", retain=True)
    rig.device("shed", gadgets, availability={"tag": f"{gadgets.tele}/LWT", "online": "Online"})
    rig.device("unsure", gadgets)
    sensor = f"{gadgets.tele}/SENSOR"
    stepchord = rig.run(
        signals={"level": shed(sensor), "other": {"device": "unsure", "tag": sensor}},
        commands={"on": [shed(f"{gadgets.cmnd}/POWER", "ON")]},
    )
    assert "unreachable" in (error := stepchord.fails("on")) and "offline" in error
    gadgets.say("LWT", "Online", retain=True), stepchord.sees(level=40), stepchord.do("on")
    gadgets.say("LWT", "Offline", retain=True), stepchord.sees(level=None)
    assert stepchord.changes("level") == [None, 40, None]
    assert (stepchord.readings("other"), gadgets.got("POWER")) == ([], ["ON"])


@pytest.mark.mosquitto
def test_a_broker_that_speaks_only_mqtt_3(rig, gadgets, cable):
    line = rig.device("shed", cable(gadgets))
    line.rewrite = lambda sent: (b"\x20\x02\x00\x01",) if b"\x00\x04MQTT\x05" in sent else sent
    stepchord = rig.run(
        signals={"level": shed(f"{gadgets.tele}/level")},
        commands={"on": [shed(f"{gadgets.cmnd}/POWER", "ON")]},
    )
    gadgets.say("level", "7"), stepchord.sees(level=7), stepchord.do("on", expiry=5)
    assert gadgets.got("POWER") == ["ON"]
    assert any(b"\x00\x04MQTT\x04" in each for each in line.requests)
