"""A ledger that an earlier release left in mid-work is finished by this one."""

import sqlite3
from contextlib import closing

from tests.docs.pages import ROOT
from tests.gateway.programs import PhaseProgram
from tests.gateway.rig import error_of, io, plc
from tests.gateway.test_phases import CIP

STATION = {
    "signals": {"level": io("holding:0"), "heating": plc("Heating")},
    "commands": {
        "valve.open": [io("coil:0", True)],
        "valve.close": [io("coil:0", False)],
        "weigh": [{"reply": {"kg": "${level}"}}],
        "fill": [io("coil:1", True), {"until": "level > 5"}, io("coil:1", False)],
        "wait": [{"until": "heating"}],
    },
    "events": {"full": {"when": "RISING(level > 5)"}},
    "phases": {"cip": CIP},
    "safe": ["valve.close"],
    "heartbeat_seconds": 0,
}


def test_format_1(rig, opc_ua, modbus):
    (rig.directory / "gateway").mkdir()
    with closing(sqlite3.connect(rig.directory / f"gateway/{rig.station}.sqlite3")) as ledger:
        ledger.executescript((ROOT / "tests/formats/gateway-1.sql").read_text())
    rig.device("plc", opc_ua), rig.device("io", modbus).set("holding:0", 9), modbus.settle()
    cip = PhaseProgram(opc_ua)
    opc_ua.set("Litres", 40), cip.go("complete"), opc_ua.settle()
    stepchord = rig.run(**STATION)
    stepchord.send("weigh", id="answered")

    def reply(id):
        return stepchord.wait(lambda: stepchord.replies(id), f"the reply to {id}")[0]

    assert not any(error_of(reply(id)) for id in ("phase", "waiting", "unsent", "stop"))
    assert (reply("answered").data, reply("phase").data) == ({"kg": 0}, {"litres": 40})
    assert (modbus.wrote("coil:0"), modbus.wrote("coil:1"), cip.starts) == ([False], [False], 0)
    stepchord.wait(lambda: stepchord.events("full"), "the event")
    assert "held" in stepchord.fails("valve.open")
    stepchord.do("valve.open", sfchold="hold-1")
